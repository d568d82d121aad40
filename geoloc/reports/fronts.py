"""From a solver's front to a `Result`: which solutions it holds, which is shown, and what is proved."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from geoloc.errors import InfeasibleError, InputError, NoAnswerError, counted, few
from geoloc.options.declaration import Names, split_list
from geoloc.outputs.result import Result
from geoloc.outputs.solutions import Objective, Solution
from geoloc.roads.network import Network
from geoloc.solvers.pareto import Compromise, Front, Point
from geoloc.solvers.pareto.choose import knee, payoff_table
from geoloc.solvers.pareto.points import Plan
from geoloc.study.timing import Clock


@dataclass(frozen=True)
class Setting:
    """What the solutions of a result share."""

    title: str
    notes: list[str]
    network: Network | None = None
    crs: Any = None
    layers: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    details: Mapping[str, Any] = field(default_factory=dict)
    clock: Clock | None = None  # What the times measure, if the result has any.

    def result(self, command: str, solutions: Sequence[Solution], **fields: Any) -> Result:
        """A result in this setting. Without further `fields` it has no objectives and nothing to prove."""
        network = self.network
        shared = Result(
            command,
            "optimal",
            (),
            tuple(solutions),
            warnings=tuple(dict.fromkeys(self.notes)),
            title=self.title,
            details=self.details,
            layers=self.layers,
            backdrop=None if network is None else network.backdrop,
            credit="" if network is None else network.segments.credit,
            crs=self.crs,
        )
        result = replace(shared, **fields)
        return result if self.clock is None else _with_clock(result, self.clock)


def _with_clock(result: Result, clock: Clock) -> Result:
    solutions = tuple(replace(one, headline=clock.qualified(one.headline)) for one in result.solutions)
    caveat = f"{clock.caveat} {result.caveat}".strip()
    return replace(result, solutions=solutions, caveat=caveat, details={**result.details, **clock.details})


def choose_objectives(given: Names | None, offered: Sequence[str], usual: Sequence[str]) -> list[str]:
    """The names that `--objectives` lists."""
    names = (
        list(usual) if given is None else [str(name).lower().replace("-", "_") for name in split_list(given)]
    )
    if not names or set(names) - set(offered) or len(set(names)) < len(names):
        raise InputError(f'--objectives is "{given}". List one or more of {few(offered)}, each once.')
    return names


def conclude(
    command: str,
    front: Front[Plan],
    objectives: Sequence[Objective],
    describe: Callable[[Point[Plan]], Solution],
    setting: Setting,
    *,
    pick: int | None,
    compromise: Compromise | None = None,
    step: float | None = None,
    infeasible: str = "No plan meets all the limits at once. Loosen one of them.",
) -> Result:
    """The result of a search. The points' values are minimised, so those of a `max` objective are negated.

    `describe` rechecks a point's plan and builds its layers. `step` is the resolution that was used.
    """
    if not front.points:
        if front.complete:
            raise InfeasibleError(infeasible)
        raise NoAnswerError(
            "No plan was found in time, nor is it proved that none exists. Raise --time-limit."
        )
    values = np.array([point.values for point in front.points], dtype=np.float64)
    signs = np.array([-1 if objective.sense == "max" else 1 for objective in objectives])

    def named(index: int) -> dict[str, float]:
        return {o.name: float(v) + 0.0 for o, v in zip(objectives, values[index] * signs, strict=True)}

    def solution(index: int) -> Solution:
        point = front.points[index]
        status = "optimal" if point.proved else "feasible"
        return replace(describe(point), objectives=named(index), status=status, gap=point.gap)  # type: ignore[arg-type]

    details = dict(setting.details)
    if len(objectives) > 1:
        details |= {} if step is None else {"resolution": step}
        details["payoff"] = {
            o.name: named(best) for o, best in zip(objectives, payoff_table(values), strict=True)
        }
    if compromise is not None:
        solutions = _preferred(compromise, values, solution, front.complete)
        details["compromise"] = {"method": compromise.method}
        chosen = 0
    else:
        solutions, chosen = [solution(index) for index in range(len(values))], knee(values)
    if pick is not None:
        if pick < len(solutions):
            chosen = pick
        else:  # Not an error, which would throw the solve away.
            setting.notes.append(
                f"--pick is {pick}, but the {counted(len(solutions), 'solution')} are numbered from 0. "
                f"The layers show solution {chosen}; `geoloc export --pick` writes another."
            )
    status = "optimal" if front.complete else "feasible"
    return setting.result(
        command, solutions, status=status, objectives=tuple(objectives), chosen_index=chosen, details=details
    )


def _preferred(
    compromise: Compromise, values: np.ndarray, solution: Callable[[int], Solution], complete: bool
) -> list[Solution]:
    """A solution per preference vector. It is proved the best compromise only if the front is complete."""
    found = []
    for weights, index in zip(compromise.preferences, compromise.choose(values), strict=True):
        one = solution(index)
        one = replace(one, details={"preferences": weights.tolist(), **one.details})
        found.append(
            replace(one, status="optimal", gap=0.0) if complete else replace(one, status="feasible", gap=None)
        )
    return found
