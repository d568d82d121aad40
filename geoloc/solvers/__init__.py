"""Optimisation on plain arrays. Nothing here knows about files or geometry."""
