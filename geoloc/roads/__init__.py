"""The road graph as arrays: snapping, matrices, paths, reach and diagnosis."""
