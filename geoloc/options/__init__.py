"""The options that commands share, their checks, and the record of a run."""
