"""The options that say how long, and by what means, a run may search."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from geoloc.errors import InputError
from geoloc.options.declaration import Amount, Common, Options
from geoloc.paths import user_path
from geoloc.units import parse_duration

DEFAULT_TIME_LIMIT = "2min"


class ProgressOptions(Options, heading="Effort"):
    progress: Annotated[
        Callable[[str], object] | None, "A function to call with a line of text as the work goes on."
    ] = None

    def report(self, message: str) -> None:
        if self.progress is not None:
            self.progress(message)


class SeedOptions(Options, heading="Effort"):
    seed: Annotated[int, "The seed of every random choice."] = 0


class ClockOptions(SeedOptions, ProgressOptions, heading="Effort"):
    time_limit: Annotated[Amount, "How long the whole solve may take.", Common("Time limit")] = (
        DEFAULT_TIME_LIMIT
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.time_limit_s:
            raise InputError("--time-limit is 0. Give the solver some time, such as 10s.")

    @property
    def time_limit_s(self) -> float:
        return parse_duration(self.time_limit, "--time-limit")


class EffortOptions(ClockOptions, heading="Effort"):
    solver: Annotated[str, "The MILP solver: highs, or through PuLP cbc, gurobi, cplex and others."] = "highs"
    write_model: Annotated[str | Path | None, "Also write the MILP to this .lp or .mps file."] = None

    def __post_init__(self) -> None:
        from geoloc.solvers import milp

        super().__post_init__()
        if self.model_path is not None:
            milp.check_model_path(self.model_path)
        milp.check_solver(self.solver)

    @property
    def model_path(self) -> Path | None:
        return None if self.write_model is None else user_path(self.write_model)


class ClusterOptions(Options, heading="Effort"):
    scheduler: Annotated[
        str | None, "The address of a dask scheduler to spread the work over. Needs the `cluster` extra."
    ] = None
