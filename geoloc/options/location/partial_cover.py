"""The options of `partial-cover`."""

from typing import Annotated, Literal

from geoloc.errors import InputError
from geoloc.options.declaration import Amount, Common, Options, flag_of
from geoloc.options.site_rules import CountOptions, LocationOptions
from geoloc.options.trade_off import SearchOptions

_LARGEST_POPULATION = 1000  # Every member is compared with every other.


class GeneticOptions(Options, heading="Genetic algorithms"):
    population: Annotated[
        int | None,
        "How many plans a genetic --method keeps in each generation, and in its archive. Default: 50.",
    ] = None
    generations: Annotated[
        int | None,
        "How many generations a genetic --method runs. Default: from 100 to 10,000, more with more candidates.",
    ] = None
    mutation_rate: Annotated[
        float | None, "The chance that a new plan has one site replaced at random. Default: 0.3."
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.population is not None and not 2 <= self.population <= _LARGEST_POPULATION:
            raise InputError(
                f"--population is {self.population:,}. Give from 2 to {_LARGEST_POPULATION:,} plans."
            )
        if self.generations is not None and self.generations < 1:
            raise InputError(f"--generations is {self.generations}. Give 1 or more.")
        if self.mutation_rate is not None and not 0 <= self.mutation_rate <= 1:
            raise InputError(
                f"--mutation-rate is {self.mutation_rate:g}. Give a chance from 0 to 1, such as 0.3."
            )


class PartialCoverOptions(CountOptions, LocationOptions, SearchOptions, GeneticOptions):
    """Place sites, trading coverage against how far the uncovered points are from a site.

    A point is fully covered up to --full. Its coverage then falls, and beyond --partial it is uncovered.
    The result is a list of plans, from the one with the most coverage to the one that is best for the uncovered.
    """

    full: Annotated[
        Amount,
        "The time or distance within which a site covers a point fully, such as 4min.",
        Common("Fully covered within", "4min"),
    ]
    partial: Annotated[
        Amount | None,
        "Coverage falls in a straight line from 1 at --full to 0 at this limit. Default: --full.",
        Common("Partly covered within", "8min"),
    ] = None
    uncovered: Annotated[
        Literal["worst", "total"],
        "What to keep low: the worst cost of an uncovered point, or the weighted total for all of them.",
    ] = "worst"
    method: Annotated[
        Literal["exact", "mspea2", "spea2", "nsga2"],
        "The exact search, or a genetic algorithm of Silav's thesis, which proves nothing.",
    ] = "exact"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.method == "exact" and (given := self.given(GeneticOptions)):
            raise InputError(
                f"{flag_of(next(iter(given)))} is a setting of the genetic algorithms. "
                "Leave it out, or give --method mspea2, spea2 or nsga2."
            )
