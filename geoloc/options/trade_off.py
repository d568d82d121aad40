"""The options that shape a front, and choose among its solutions."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

from geoloc.errors import InputError
from geoloc.options.declaration import Amount, Amounts, InputFile, Options
from geoloc.options.effort import ClusterOptions, EffortOptions
from geoloc.options.files import FileOptions
from geoloc.units import Unit, parse_amount, parse_quantity


class PickOptions(Options, heading="Trade-off"):
    pick: Annotated[
        int | None, "The number, from 0, of the solution that the layers show. Default: the knee."
    ] = None


class FrontOptions(PickOptions, FileOptions, heading="Trade-off"):
    resolution: Annotated[
        Amount | None,
        "The smallest step between points of the front, in its stepped objective. Default: 1s or 1m on "
        "computed travel, and exact for your own matrix or edge list.",
    ] = None
    compromise: Annotated[
        Literal["global-criterion", "goal-attainment", "tchebycheff"] | None,
        "Return the one solution of the front that this rule prefers.",
    ] = None
    preferences: Annotated[
        Any,
        "The rule's weight for each objective, such as 0.7,0.3, or a table with a row of weights for each "
        "solution wanted. Default: equal.",
        InputFile("table", or_text=True),
    ] = None
    norm: Annotated[
        Literal["1", "2", "inf"] | float | None, "The norm of the global criterion. Default: 2."
    ] = None
    goals: Annotated[
        Amounts | None,
        "A goal for each objective, for goal attainment. Default: each objective's best value.",
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for flag, value in (
            ("--preferences", self.preferences),
            ("--norm", self.norm),
            ("--goals", self.goals),
        ):
            if value is not None and self.compromise is None:
                raise InputError(
                    f"{flag} needs --compromise: global-criterion, goal-attainment or tchebycheff."
                )

    def step(self, unit: Unit, *, is_computed: bool) -> float:
        """`--resolution`, or by default 1 s or 1 m on computed travel and 0 (exact) on the user's own values."""
        if self.resolution is not None:
            return parse_amount(self.resolution, unit, "--resolution")
        return 1.0 if is_computed and unit else 0.0

    def steps(self, units: Sequence[Unit], *, is_computed: bool) -> list[float]:
        """The step of several objectives. `--resolution` applies to each one that is in its unit."""
        if self.resolution is None:
            return [self.step(unit, is_computed=is_computed) for unit in units]
        typed = parse_quantity(self.resolution, "--resolution").unit
        fitting = [typed] if typed in units else units
        return [self.step(unit, is_computed=is_computed) if unit in fitting else 0.0 for unit in units]


class SearchOptions(EffortOptions, FrontOptions, ClusterOptions):
    """What a command takes whose exact search can answer a table of preferences on a cluster."""

    method: Annotated[str, "How to search."] = "exact"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.scheduler is not None and (self.preferences is None or self.method != "exact"):
            raise InputError(
                "Here --scheduler spreads the rows of --preferences, in an exact search. "
                "Give a table of them with --compromise, or leave out --scheduler."
            )
