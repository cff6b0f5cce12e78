"""The one path from Python to the kernels."""
