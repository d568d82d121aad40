"""The values that an objective can take, which tell how far a limit on it has to move to matter."""

import math
from dataclasses import dataclass

import numpy as np

from geoloc.arrays import Floats
from geoloc.solvers.assignment.problem import Problem
from geoloc.solvers.assignment.ranking import Ranking
from geoloc.solvers.pareto import sum_grain
from geoloc.tolerance import loosened, slack, within


@dataclass(frozen=True)
class Domain:
    """Nothing is below `floor`. A value is one of `values` if given, and a multiple of `grain` unless that is 0."""

    floor: float
    grain: float = 0.0
    values: Floats | None = None

    @classmethod
    def of(cls, objective: str, problem: Problem, ranked: Ranking, times: Floats) -> "Domain":
        if objective == "setup_cost":
            return cls(float(problem.rules.setups[problem.rules.kept].sum()), sum_grain(problem.rules.setups))
        terms = {"total_cost": ranked.cost, "worst_time": times, "makespan": ranked.load}[objective]
        least = np.minimum.reduceat(terms, ranked.start[:-1])
        if objective == "worst_time":
            return cls(float(least.max(initial=0)), values=times)
        grain = sum_grain(terms[:1000]) and sum_grain(terms)
        if objective == "total_cost":
            return cls(float(least.sum()), grain)
        return cls(float(max(least.max(initial=0), least.sum() / max(problem.rules.most, 1))), grain)

    def rounded_down(self, limit: float) -> float:
        """The same limit, put where a solver's tolerance cannot let the next value in."""
        if not self.grain or limit == math.inf:
            return limit
        return min(limit, math.floor(loosened(limit) / self.grain) * self.grain)

    def below(self, value: float) -> float:
        """A limit that admits all that is less than the value."""
        return self.rounded_down(float(value - 2 * slack(value)))

    def above(self, limit: float) -> float:
        """The least value that a plan over the limit can have."""
        if self.values is not None:
            return float(self.values[~within(self.values, limit)].min())
        # Among large values a grain can be finer than rounding, and too small a step to get anywhere.
        return max(self.rounded_down(limit) + self.grain, float(limit + 1.5 * slack(limit)))
