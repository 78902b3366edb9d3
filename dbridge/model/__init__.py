"""Problems and results, and the safe reading of them."""
