"""How many sites may open and what they may hold and cost, with the plain reasons why that cannot work."""

import re
from dataclasses import dataclass, replace

import numpy as np

from geoloc.arrays import Bools, Floats
from geoloc.errors import InfeasibleError, InputError, counted, few
from geoloc.options.declaration import split_list
from geoloc.options.site_rules import CapacityOptions, CountOptions, CountRangeOptions, LocationOptions
from geoloc.study.study import Study
from geoloc.tolerance import slack
from geoloc.units import describe


@dataclass(frozen=True)
class SiteLimits:
    capacity: Floats | None
    load: Floats  # Of every demand point.
    setup_cost: Floats | None  # 0 for existing sites.
    budget: float | None


def site_counts(study: Study, options: CountOptions | CountRangeOptions) -> list[int]:
    """The numbers of open sites that `-p` or `--add` asks for, rising: one, a list, or a range as in 3..12."""
    p, add = options.p, options.add
    if (p is None) == (add is None):
        raise InputError("Say how many sites with one of -p N (all that are open) and --add N (new ones).")
    existing, total = int(study.sites.existing.sum()), len(study.sites.places)
    option, given, offset = ("-p", p, 0) if add is None else ("--add", add, existing)
    ends = []
    for part in split_list(given) or [""]:
        if not (match := re.fullmatch(r"(\d+)(?:\s*\.\.\s*(\d+))?", str(part), re.ASCII)):
            raise InputError(
                f'{option}: cannot read "{given}". Give a whole number, or a range such as 3..12.'
            )
        ends.append(sorted(int(end) + offset for end in (match[1], match[2] or match[1])))
    least, most = min(low for low, _ in ends), max(high for _, high in ends)
    if least < existing:
        raise InfeasibleError(
            f"-p is {least}, but {existing} existing sites stay open: {existing - least} too many. "
            f"Give -p {existing} or more, or use --add."
        )
    if least < 1:
        raise InputError(f"{option} is 0. At least 1 site must be open.")
    if most > total:
        raise InfeasibleError(
            f"{option} asks for {counted(most, 'open site')}, but there are only {total:,}: {most - total:,} short. "
            "Ask for fewer, or give more candidates."
        )
    return sorted({count for low, high in ends for count in range(low, high + 1)})


def site_count(study: Study, options: CountOptions | CountRangeOptions) -> int:
    """The same, for a command that takes no range."""
    count, *more = site_counts(study, options)
    if more:
        raise InputError(
            "This command takes one number of sites. For a range use p-median, p-center or max-cover."
        )
    return count


def read_capacities(study: Study, options: CapacityOptions) -> SiteLimits:
    capacity = None if options.capacity is None else study.sites.numbers(options.capacity, "--capacity")
    load = study.weight if options.load is None else study.demand.numbers(options.load, "--load")
    return SiteLimits(capacity, load, None, None)


def read_limits(study: Study, options: LocationOptions) -> SiteLimits:
    limits = read_capacities(study, options)
    if options.setup_cost is None:
        return limits
    setup_cost = study.sites.numbers(options.setup_cost, "--setup-cost", if_existing=0)
    return replace(limits, setup_cost=setup_cost, budget=options.budget)


def check_budget(study: Study, limits: SiteLimits, count: int) -> None:
    """Refuse a budget that cannot pay for `count` open sites."""
    if limits.budget is None or limits.setup_cost is None:
        return
    new = count - int(study.sites.existing.sum())
    least = float(np.sort(limits.setup_cost[~study.sites.existing])[: max(new, 0)].sum())
    if least > limits.budget + slack(least):
        raise InfeasibleError(
            f"Building {counted(new, 'site')} costs at least {describe(least, None)}, so the budget is "
            f"{describe(least - limits.budget, None)} short. Raise --budget, or open fewer sites."
        )


def check_capacity(study: Study, limits: SiteLimits, count: int, pairs: Bools | None = None) -> None:
    """Refuse capacities under which `count` sites plainly cannot serve all the demand that they reach.

    `pairs` says which site may serve which point. By default, any that reaches it.
    """
    if limits.capacity is None:
        return
    pairs = np.isfinite(study.cost) if pairs is None else pairs
    load, existing = np.where(pairs.any(axis=0), limits.load, 0), study.sites.existing
    room = np.where(pairs, limits.capacity[:, None], 0).max(axis=0)
    if (over := load > room + slack(room)).any():
        raise InfeasibleError(
            f"{study.demand.name}: no site in range can hold the load of {few(study.demand.ids[over])}; the "
            f"shortfall is up to {describe((load - room).max(), None)}. Raise the capacities, or split those points."
        )
    useful = np.where(pairs.any(axis=1), limits.capacity, 0)
    most = useful[existing].sum() + np.sort(useful[~existing])[::-1][: count - existing.sum()].sum()
    if load.sum() > most + slack(most):
        raise InfeasibleError(
            f"The load is {describe(load.sum(), None)}, but {counted(count, 'site')} can hold at most "
            f"{describe(most, None)}: {describe(load.sum() - most, None)} short. Open more, or raise the capacities."
        )
