"""From a problem to a checked result, and the checks of a finished one."""
