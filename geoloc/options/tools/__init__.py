"""The options of the commands that prepare inputs and handle results."""
