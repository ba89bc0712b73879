"""Scalar formulae. Each runs as plain Python, and the kernels compile the same source."""
