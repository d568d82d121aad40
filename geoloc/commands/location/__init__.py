"""The commands that choose or measure sites."""
