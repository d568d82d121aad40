"""A plan, and the check that every plan passes outside the solver that made it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from geoloc.arrays import Bools, Floats, Ints
from geoloc.errors import check_rules
from geoloc.solvers.sites.rules import SiteRules
from geoloc.tolerance import loosened, slack, within

UNSERVED = -1


@dataclass(frozen=True, eq=False)
class Plan:
    open_sites: Ints  # In rising order.
    assignment: Ints  # Each point's site, or UNSERVED.

    def take(self, values: Floats, unserved: float = math.inf) -> Floats:
        """Each point's entry of a [site, point] matrix."""
        own = values[self.assignment, np.arange(len(self.assignment))].astype(np.float64)
        return np.where(self.assignment == UNSERVED, unserved, own)

    def site_loads(self, loads: Floats) -> Floats:
        """The load of every site, from that of each [site, point]."""
        points = np.flatnonzero(self.assignment != UNSERVED)
        sites = self.assignment[points]
        return np.bincount(sites, loads[sites, points], len(loads)).astype(np.float64)


def check_plan(rules: SiteRules, plan: Plan, usable: Bools, loads: Floats, required: Bools) -> None:
    """Recheck the site rules from the plan alone. `usable` and `loads` are [site, point]."""
    is_open = np.zeros(len(rules.kept), dtype=bool)
    is_open[plan.open_sites] = True
    points = np.flatnonzero(plan.assignment != UNSERVED)
    sites = plan.assignment[points]
    # A solver may fill a loosened limit to the brim, and its sums are added in another order.
    budget = math.inf if rules.budget is None else loosened(rules.budget)
    check_rules(
        {
            "the number of sites": rules.fewest <= is_open.sum() == len(plan.open_sites) <= rules.most,
            "the sites kept open": is_open[rules.kept].all(),
            "the sites moved and closed": 0 <= rules.moves_in(plan.open_sites) <= rules.most_moves,
            "serving every point": (plan.assignment[required] != UNSERVED).all(),
            "serving from open sites": is_open[sites].all(),
            "unusable pairs": usable[sites, points].all(),
            "capacity": within(plan.site_loads(loads), loosened(rules.capacities)).all(),
            "the budget": within(rules.setups[is_open].sum(), budget),
        }
    )


def check_objectives(measured: Mapping[str, float], claimed: Mapping[str, float]) -> None:
    """Compare the values that a solver claims with those measured on its plan."""
    check_rules({name: abs(measured[name] - value) <= slack(value) for name, value in claimed.items()})
