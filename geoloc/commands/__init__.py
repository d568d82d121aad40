"""One function per command: read, route, solve, recheck, and return a `Result`."""
