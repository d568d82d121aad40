"""Demand that is cut off from the rest, and so claims sites of its own in a model that serves everyone."""

import numpy as np
from scipy import sparse

from geoloc.arrays import Bools, Floats, Ints
from geoloc.errors import InfeasibleError, counted, few
from geoloc.solvers.sites import SiteRules
from geoloc.study.study import Study
from geoloc.tolerance import loosened


def check_islands(study: Study, rules: SiteRules, load: Floats) -> None:
    """Warn of the sites that islands take from those that may open, or refuse if they need more."""
    existing, points = study.sites.existing, np.flatnonzero(study.reachable & (study.weight > 0))
    count = rules.most
    if count >= len(existing):
        return
    site_island, point_island = _islands(study, points)
    islands = np.unique(point_island)
    if len(islands) == 1:
        return
    mainland = np.bincount(point_island, study.weight[points]).argmax()
    new = {
        island: _new_sites_needed(
            rules, existing, site_island == island, load[points[point_island == island]].sum()
        )
        for island in islands
    }
    claiming = [island for island in islands if island != mainland and new[island]]
    if not claiming:
        return
    apart, claimed = points[np.isin(point_island, claiming)], sum(new[island] for island in claiming)
    what = (
        f"{study.demand.name}: {study.weight[apart].sum() / study.weight.sum():.2%} of the demand "
        f"({counted(len(apart), 'point')}, ids {few(study.demand.ids[apart])}) is cut off from the rest, "
        f"and takes at least {counted(claimed, 'new site')} of its own"
    )
    remedy = "connect it, or leave it out of the demand"
    if (needed := int(existing.sum()) - rules.most_closed + sum(new.values())) > count:
        raise InfeasibleError(
            f"{what}, so serving everyone needs {needed:,} or more: {needed - count:,} short. Open more, {remedy}."
        )
    study.notes.append(f"{what} in every plan. If that is not meant, {remedy}.")


def _islands(study: Study, points: Ints) -> tuple[Ints, Ints]:
    """Number the sites and these points, so that no site reaches a point of another number."""
    site_count, first_site = len(study.sites.places), study.first_reaching
    ceiling, neighbours = np.zeros(len(first_site)), []
    ceiling[points] = np.inf
    for reached, _ in study.cost_table.below(ceiling, np.arange(site_count)):
        if len(reached) == len(points):  # As is usual on roads, and then the other sites need no routing.
            return np.zeros(site_count, dtype=np.int64), np.zeros(len(points), dtype=np.int64)
        neighbours.append(np.flatnonzero(np.bincount(first_site[reached])))
    sites = np.repeat(np.arange(site_count), list(map(len, neighbours)))
    links = sparse.coo_array(
        (np.ones(len(sites)), (sites, np.concatenate(neighbours))), shape=(site_count,) * 2
    )
    island = sparse.csgraph.connected_components(links, directed=False)[1]
    return island, island[first_site[points]]


def _new_sites_needed(rules: SiteRules, existing: Bools, sites: Bools, load: float) -> int:
    """A lower bound, for one island."""
    for_reach = int(not (sites & existing).any())
    if rules.capacity is None:
        return for_reach
    largest_first = -np.sort(-rules.capacity[sites & ~existing])
    room = rules.capacity[sites & existing].sum() + np.r_[0, largest_first.cumsum()]
    return max(for_reach, min(int(np.searchsorted(loosened(room), load)), len(largest_first)))
