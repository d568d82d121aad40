"""The commands that prepare a study or export its result."""
