"""The planners' inner loops, compiled with numba."""
