"""Site rules for tests, and the sets of sites that they allow by plain enumeration."""

from dataclasses import fields, replace
from itertools import combinations

import numpy as np

from geoloc.solvers.sites import Relocation, SiteRules

_RULES = {field.name for field in fields(SiteRules)}


def changed(problem, **changes):
    """A problem with other fields of its own or of its rules."""
    rules = {name: changes.pop(name) for name in _RULES & changes.keys()}
    return replace(problem, rules=replace(problem.rules, **rules), **changes)


def any_sites(site_count, count):
    return SiteRules(np.zeros(site_count, dtype=bool), count, count)


def relocating(problem, seed):
    """The problem with existing sites, of which some may move or must close."""
    random, sites = np.random.default_rng([seed, 1]), len(problem.rules.kept)
    existing = np.isin(np.arange(sites), random.permutation(sites)[: random.integers(2, sites // 2 + 2)])
    kept = existing & (random.random(sites) < 0.2)
    closures = min(int(random.random() < 0.4), int((existing & ~kept).sum()))
    count = int(existing.sum()) - closures + int(random.random() < 0.3)
    relocation = Relocation(existing & ~kept, int(random.integers(1 - closures, 4)), closures)
    setup_cost = problem.rules.setups * ~existing
    return changed(problem, kept=kept, fewest=count, most=count, relocation=relocation, setup_cost=setup_cost)


def moves_in(rules, sites):
    if rules.relocation is None:
        return 0
    return len(set(np.flatnonzero(rules.relocation.movable)) - set(sites)) - rules.relocation.closures


def site_sets(rules):
    kept, most_moves = set(np.flatnonzero(rules.kept)), rules.relocation.moves if rules.relocation else 0
    for count in range(rules.fewest, rules.most + 1):
        for sites in map(list, combinations(range(len(rules.kept)), count)):
            is_affordable = rules.budget is None or rules.setup_cost[sites].sum() <= rules.budget * (
                1 + 1e-12
            )
            if kept <= set(sites) and is_affordable and 0 <= moves_in(rules, sites) <= most_moves:
                yield sites
