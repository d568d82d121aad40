"""Demand that is cut off from the rest, and so claims sites of its own in a model that serves everyone."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from geoloc.arrays import Bools, Ints
from geoloc.errors import InfeasibleError, counted, few
from geoloc.study.site_limits import SiteLimits
from geoloc.study.study import Study
from geoloc.tolerance import slack


def check_islands(study: Study, limits: SiteLimits, count: int) -> None:
    """Warn of the sites that islands take from the `count` that may open, or refuse if they need more."""
    existing, points = study.sites.existing, np.flatnonzero(study.reachable & (study.weight > 0))
    if count >= len(existing):
        return
    site_island, point_island = _islands(np.isfinite(study.cost)[:, points])
    islands = np.unique(point_island)
    if len(islands) == 1:
        return
    mainland = np.bincount(point_island, study.weight[points]).argmax()
    new = {
        island: _new_sites_needed(limits, existing, site_island == island, points[point_island == island])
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
    if (needed := int(existing.sum()) + sum(new.values())) > count:
        raise InfeasibleError(
            f"{what}, so serving everyone needs {needed:,} or more: {needed - count:,} short. Open more, {remedy}."
        )
    study.notes.append(f"{what} in every plan. If that is not meant, {remedy}.")


def _islands(reaches: Bools) -> tuple[Ints, Ints]:
    """Number the sites and the points, so that no site reaches a point of another number."""
    first_site = reaches.argmax(axis=0)
    neighbours = [np.unique(first_site[row]) for row in reaches]
    sites = np.repeat(np.arange(len(reaches)), list(map(len, neighbours)))
    links = coo_array((np.ones(len(sites)), (sites, np.concatenate(neighbours))), shape=(len(reaches),) * 2)
    island = connected_components(links, directed=False)[1]
    return island, island[first_site]


def _new_sites_needed(limits: SiteLimits, existing: Bools, sites: Bools, points: Ints) -> int:
    """A lower bound, for one island."""
    for_reach = int(not (sites & existing).any())
    if limits.capacity is None:
        return for_reach
    load, largest_first = limits.load[points].sum(), -np.sort(-limits.capacity[sites & ~existing])
    room = limits.capacity[sites & existing].sum() + np.r_[0, largest_first.cumsum()]
    return max(for_reach, min(int(np.searchsorted(room, load - slack(load))), len(largest_first)))
