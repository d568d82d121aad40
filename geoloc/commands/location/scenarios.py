"""What the commands that choose sites share: the axis of a curve, and what a solution claims."""

from collections.abc import Sequence

from geoloc.errors import InputError
from geoloc.options.site_rules import CountOptions
from geoloc.outputs.solutions import Figure, Objective
from geoloc.solvers.pareto import Point
from geoloc.solvers.sites import Plan, SiteRules
from geoloc.study.site_counts import Scenarios
from geoloc.units import describe

SITE_COUNT = Objective("site_count", "min", None, "Sites")
_MOVES = Objective("moves", "min", None, "Moves allowed")


def curve_axis(scenarios: Scenarios) -> list[Objective]:
    """The first objective of a curve, and none for a single scenario."""
    if not scenarios.is_curve:
        return []
    return [_MOVES if scenarios.varies_moves else SITE_COUNT]


def rules_of(point: Point[Plan], scenarios: Scenarios) -> SiteRules:
    """The rules that a point of a curve was solved under."""
    return scenarios.rules[int(point.values[0])] if scenarios.is_curve else scenarios.first


def claimed_values(point: Point[Plan], objectives: Sequence[Objective]) -> dict[str, float]:
    """The solver's values for the model's objectives, in their own signs. On a curve they follow the axis."""
    values = zip(objectives, point.values[-len(objectives) :], strict=True)
    return {one.name: -value if one.sense == "max" else value for one, value in values}


def setup_figures(rules: SiteRules, plan: Plan) -> list[Figure]:
    if rules.setup_cost is None:
        return []
    return [Figure("Setup cost", describe(float(rules.setups[plan.open_sites].sum()), None))]


def named_limits(rules: SiteRules) -> list[str]:
    """The options that limit which sites can serve the demand."""
    in_force = {
        "--capacity": rules.capacity is not None,
        "--budget": rules.budget is not None,
        "--move": rules.most_moves > 0,
        "--close": rules.relocation is not None and rules.relocation.closures > 0,
    }
    return [name for name, is_set in in_force.items() if is_set]


def refuse_relocation(method: str, options: CountOptions) -> None:
    if method != "exact" and (options.move or options.close):
        raise InputError(f"--method {method} cannot move or close sites. Leave out --method.")
