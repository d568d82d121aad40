"""Running a solver: the clock, sweeps over scenarios, the cluster, and compromises."""
