"""A covering tour question, read and routed twice: for the vehicle, and for the people who come to it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geoloc.arrays import Bools, Floats
from geoloc.errors import InfeasibleError, InputError, counted, few
from geoloc.inputs.places import Places
from geoloc.options.files import FileOptions
from geoloc.options.notes import new_notes
from geoloc.options.profile import ProfileOptions
from geoloc.options.roads import NetworkOptions
from geoloc.options.routing.covering_tour import CoveringTourOptions
from geoloc.study.gather import Sites, check_shared_ids, gather_demand, gather_sites, rows_of
from geoloc.study.legs import Legs
from geoloc.study.read_roads import Roads, open_network
from geoloc.study.study import Study, demand_weight, report_unreachable
from geoloc.study.travel import OnMatrix, OnRoads, Travel, open_travel
from geoloc.units import Unit, parse_quantity


@dataclass(frozen=True)
class TourStudy:
    access: Study  # Between stops and demand. A site that the vehicle cannot use reaches no one.
    legs: Legs  # From site to site.
    depot: int
    must_visit: Bools
    usable: Bools  # The sites on a round trip with the depot.
    limited_name: str  # The measure of the legs that `--max-round` limits. Without it, their cost.

    @property
    def limited_unit(self) -> Unit:
        return self.legs.travel.unit(self.limited_name)

    @property
    def stop_xy(self) -> Floats | None:
        """The usable sites on a plane, if the roads have geometry."""
        travel = self.legs.travel
        if isinstance(travel, OnRoads) and travel.network.has_geometry:
            return travel.snap(self.legs.stops).xy[self.usable]
        return None


def open_tour_study(options: CoveringTourOptions) -> TourStudy:
    driving = open_travel(options, new_notes())
    cost_name = driving.cost_name(options.cost)
    limited_name = _limited_name(driving, cost_name, options)
    access = _open_access(driving, options)
    wanted = parse_quantity(options.radius, "--radius").unit
    is_same = wanted in (None, driving.unit(cost_name))
    access_name = access.cost_name(cost_name if is_same else None, unit=wanted)

    demand = gather_demand(access, options)
    sites = gather_sites(driving, demand, options)
    if isinstance(driving, OnMatrix):
        is_site = pd.Index(demand.ids).isin(sites.places.ids) | pd.Index(demand.ids).isin(
            driving.pairs.from_ids
        )
        if options.demand is None and not is_site.all():
            demand = rows_of(demand, ~is_site)
        check_shared_ids(sites.places, demand, driving.notes)
        driving.note_unused(sites.places, demand)
    if options.by is not None:
        demand.column(options.by, "--by")
    fixed = sites.existing | _flagged(sites, options.must_visit)
    start = _find_depot(sites.places, options.depot, fixed, driving.notes)
    fixed[start] = True

    options.report("Computing travel")
    legs = Legs(driving, sites.places, cost_name, also=limited_name)
    usable = _on_round_trips(legs, start, fixed, driving.notes)
    weight, turnout = demand_weight(demand, options.weight), np.zeros(len(sites.places))
    study = Study(access, demand, weight, sites, access_name, access_name, options, turnout)
    if isinstance(driving, OnMatrix) and options.demand is None:
        own_site = pd.Index(sites.places.ids).get_indexer(demand.ids)
        study.cost[own_site[own_site >= 0], own_site >= 0] = 0
    study.cost[~usable] = np.inf
    report_unreachable(demand, study.weight, study.reachable, options, study.notes)
    return TourStudy(study, legs, start, fixed, usable, limited_name)


def _limited_name(driving: Travel, cost_name: str, options: CoveringTourOptions) -> str:
    """The cost, unless the unit of `--max-round` asks for another measure."""
    if options.max_round is None:
        return cost_name
    unit = parse_quantity(options.max_round, "--max-round").unit
    name = cost_name if unit in (None, driving.unit(cost_name)) else driving.cost_name(None, unit=unit)
    return name if driving.unit(name) == unit else cost_name


def _open_access(driving: Travel, options: CoveringTourOptions) -> Travel:
    profile, paths = options.access_profile, options.access_roads
    if profile is None and paths is None:
        return driving
    if not isinstance(driving, OnRoads):
        raise InputError(
            "--access-profile and --access-roads need --roads or --place. Leave them out, or give roads."
        )
    if paths is None and profile == driving.network.profile.name:
        return driving
    if paths is None and isinstance(options.roads, Roads):
        raise InputError(
            f"These Roads were read for {driving.network.profile.name}. "
            f'Give access_roads=read_roads(..., profile="{profile}") too, or give the file itself.'
        )
    if paths is None:  # The vehicle's speeds and size are not the people's.
        own = options.given(NetworkOptions).keys() - options.given(ProfileOptions).keys()
        people = NetworkOptions(
            **{name: getattr(options, name) for name in own}, speed_unit=options.speed_unit
        )
    else:
        people = NetworkOptions(paths, **options.given(FileOptions), progress=options.progress)
    if profile is not None or not isinstance(paths, Roads):
        people = replace(people, profile=profile or "walk")
    network = open_network(people, driving.notes)
    if network.has_geometry != driving.network.has_geometry:
        raise InputError(
            "Only one of --roads and --access-roads is an edge list. Give both as edge lists, or neither."
        )
    return OnRoads(network, options, driving.notes)


def _flagged(sites: Sites, column: str | None) -> Bools:
    flags = np.zeros(len(sites.places), dtype=bool)
    if column is not None:
        candidates, rows = sites.parts[0]
        flags[rows] = candidates.flags(column, "--must-visit")
    return flags


def _find_depot(sites: Places, depot: str | int | None, fixed: Bools, notes: list[str]) -> int:
    if depot is None:
        row = int(fixed.argmax())
        notes.append(f"With no --depot, the tour starts and ends at {sites.ids[row]}.")
        return row
    if str(depot) not in sites.ids:
        raise InputError(
            f'--depot is "{depot}", but {sites.name} has no such id. Give one such as {few(sites.ids)}.'
        )
    return int((sites.ids == str(depot)).argmax())


def _on_round_trips(legs: Legs, depot: int, fixed: Bools, notes: list[str]) -> Bools:
    usable, sites = legs.on_round_trips_with(depot), legs.stops
    trip = f"No round trip from the depot {sites.ids[depot]} reaches"
    if (lost := fixed & ~usable).any():
        raise InfeasibleError(
            f"{trip} {few(sites.ids[lost])}, which must be visited. Check the roads or matrix there, or the depot."
        )
    if not usable.all():
        notes.append(
            f"{trip} {counted(int((~usable).sum()), 'site')} (ids {few(sites.ids[~usable])}), which cannot be stops."
        )
    return usable
