"""What sites may hold and cost, with the plain reasons why that cannot work."""

from dataclasses import replace

import numpy as np

from geoloc.arrays import Bools, Floats
from geoloc.errors import InfeasibleError, counted, few
from geoloc.options.site_rules import CapacityOptions, LocationOptions
from geoloc.solvers.sites import SiteRules
from geoloc.solvers.sites.selection import Selection
from geoloc.study.study import Study
from geoloc.tolerance import within
from geoloc.units import describe


def read_rules(study: Study, options: LocationOptions) -> SiteRules:
    """The rules for any number of sites, with the existing ones kept. Those cost nothing."""
    existing = study.sites.existing
    rules = SiteRules(existing, int(existing.sum()), len(existing), capacity=read_capacity(study, options))
    if options.setup_cost is None:
        return rules
    setup_cost = study.sites.numbers(options.setup_cost, "--setup-cost", if_existing=0)
    return replace(rules, setup_cost=setup_cost, budget=options.budget)


def every_site_open(study: Study, capacity: Floats | None = None) -> SiteRules:
    count = len(study.sites.places)
    return SiteRules(np.ones(count, dtype=bool), count, count, capacity=capacity)


def read_capacity(study: Study, options: CapacityOptions) -> Floats | None:
    return None if options.capacity is None else study.sites.numbers(options.capacity, "--capacity")


def read_load(study: Study, options: CapacityOptions) -> Floats:
    """What every demand point counts against a capacity."""
    return study.weight if options.load is None else study.demand.numbers(options.load, "--load")


def check_budget(study: Study, rules: SiteRules) -> None:
    """Refuse a budget that cannot pay for the fewest sites that the rules allow."""
    if rules.budget is None:
        return
    selection = Selection.of(replace(rules.with_count(max(rules.fewest, 1)), budget=None))
    existing = study.sites.existing[selection.free]
    cheapest = selection.first(np.lexsort((~existing, selection.setup)))
    least, new = float(selection.setup[cheapest].sum()), int((~existing[cheapest]).sum())
    if not within(least, rules.budget):
        raise InfeasibleError(
            f"Building {counted(new, 'site')} costs at least {describe(least, None)}, so the budget is "
            f"{describe(least - rules.budget, None)} short. Raise --budget, or open fewer sites."
        )


def check_capacity(study: Study, rules: SiteRules, load: Floats, pairs: Bools | None = None) -> None:
    """Refuse capacities under which the sites plainly cannot serve all the demand that they reach.

    `pairs` says which site may serve which point. By default, any that reaches it.
    """
    if rules.capacity is None:
        return
    pairs = np.isfinite(study.cost) if pairs is None else pairs
    load = np.where(pairs.any(axis=0), load, 0)
    room = np.where(pairs, rules.capacity[:, None], 0).max(axis=0)
    if (over := ~within(load, room)).any():
        raise InfeasibleError(
            f"{study.demand.name}: no site in range can hold the load of {few(study.demand.ids[over])}; the "
            f"shortfall is up to {describe((load - room).max(), None)}. Raise the capacities, or split those points."
        )
    useful, selection = (
        np.where(pairs.any(axis=1), rules.capacity, 0),
        Selection.of(replace(rules, budget=None)),
    )
    most = useful[selection.open_sites(selection.first(np.argsort(-useful[selection.free])))].sum()
    if not within(load.sum(), most):
        remedy = "Open more" if rules.relocation is None or not rules.relocation.closures else "Close fewer"
        raise InfeasibleError(
            f"The load is {describe(load.sum(), None)}, but {counted(rules.most, 'site')} can hold at most "
            f"{describe(most, None)}: {describe(load.sum() - most, None)} short. {remedy}, or raise the capacities."
        )
