"""dbridge beside the systems' own routines: run `python -m benchmarks --help`."""
