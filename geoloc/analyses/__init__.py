"""One function per question: read, route, solve, recheck, and return a `Result`."""
