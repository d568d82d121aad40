"""The demand and the sites that the options name, or that stand in when they name none."""

from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoloc.arrays import Bools, Floats, Ints
from geoloc.errors import InputError, counted, few
from geoloc.inputs.files.crs import transformer
from geoloc.inputs.files.headers import match_column
from geoloc.inputs.places import Places, read_places
from geoloc.options.places import DemandOptions, PlaceSource, SiteOptions
from geoloc.roads.spread import junction_names, length_points, spread_junctions
from geoloc.study.travel import OnMatrix, OnRoads, Travel, lon_lat
from geoloc.units import refuse_separators

ROAD_LENGTH = "road_length_m"
_CANDIDATES = 100
EXISTING_PREFIX = "existing-"
_SAME_PLACE = 1e-5  # Degrees: about a metre.


@dataclass(frozen=True)
class Sites:
    """Existing sites and candidates as one list."""

    places: Places
    existing: Bools
    parts: tuple[tuple[Places, Ints], ...]  # Each source, with the place in the list of each of its rows.

    def numbers(self, given: str | float, option: str, *, if_existing: float | None = None) -> Floats:
        """A column of the sites' files, or one number for all. `if_existing` overrides it for those."""
        values = np.full(len(self.places), np.nan)
        if if_existing is not None:
            values[self.existing] = if_existing
        has_it = [part for part in self.parts if match_column(part[0].frame, str(given))]
        if not has_it and (number := pd.to_numeric(given, errors="coerce")) >= 0:
            return np.where(np.isnan(values), number, values)
        if not has_it:
            refuse_separators(str(given), option)
        for places, rows in (*has_it, *self.parts):
            if (needed := np.isnan(values[rows])).any():
                values[rows[needed]] = rows_of(places, needed).numbers(str(given), option)
        return values


def rows_of(places: Places, rows: Any) -> Places:
    """The places that a mask or a list of row numbers picks."""
    points = None if places.points is None else places.points.iloc[rows].reset_index(drop=True)
    return replace(
        places, ids=places.ids[rows], frame=places.frame.iloc[rows].reset_index(drop=True), points=points
    )


def read_source(given: PlaceSource, travel: Travel, around: gpd.GeoSeries | None = None) -> Places:
    return read_places(
        given.source,
        given.role,
        travel.notes,
        id_column=given.id_column,
        layer=given.layer,
        crs=given.crs,
        format=given.format,
        xy=given.xy,
        join=given.join,
        around=around,
        needs_crs=not travel.by_id,
    )


def gather_demand(travel: Travel, options: DemandOptions) -> Places:
    if options.demand_source is not None:
        return read_source(options.demand_source, travel, None if options.strict else _reachable_area(travel))
    if isinstance(travel, OnMatrix):
        return Places.from_ids(travel.pairs.name, travel.pairs.to_ids)
    if not isinstance(travel, OnRoads):
        raise InputError("--straight-line needs --demand.")
    network = travel.network
    if travel.by_id:
        return Places.from_ids(network.segments.source, network.segments.node_ids)
    xy, metres = length_points(network)
    travel.notes.append(f"With no --demand, demand is road length, gathered at {counted(len(xy), 'point')}.")
    places = _made_places("the road length", np.arange(len(xy)), xy, travel)
    return replace(places, frame=places.frame.assign(**{ROAD_LENGTH: metres}), default_weight=ROAD_LENGTH)


def _reachable_area(travel: Travel) -> gpd.GeoSeries | None:
    """A box outside which no place is near enough to a road."""
    if not isinstance(travel, OnRoads) or travel.by_id or not np.isfinite(travel.max_snap):
        return None
    shapes = travel.network.shapes
    box = shapely.box(*shapes.xy.min(axis=0) - travel.max_snap, *shapes.xy.max(axis=0) + travel.max_snap)
    # Its sides bend in another projection.
    return gpd.GeoSeries([shapely.segmentize(box, box.length / 100)], crs=shapes.crs)


def gather_sites(travel: Travel, demand: Places, options: SiteOptions, *, invent: bool = True) -> Sites:
    """Without `invent`, existing sites alone are enough, and no candidates are made."""
    if options.sites is not None and options.candidates is not None:
        raise InputError("Give --sites or --candidates, not both.")
    existing = None if options.existing_source is None else _read_existing(options.existing_source, travel)
    if options.sites_source is not None:
        candidates = read_source(options.sites_source, travel)
    elif existing is not None and not invent and options.candidates is None:
        return Sites(existing, np.ones(len(existing), dtype=bool), ((existing, np.arange(len(existing))),))
    else:
        candidates = _default_candidates(travel, demand, options, invent)
    if existing is None:
        return Sites(
            candidates, np.zeros(len(candidates), dtype=bool), ((candidates, np.arange(len(candidates))),)
        )
    return merge_sites(existing, candidates, travel)


def _read_existing(given: PlaceSource, travel: Travel) -> Places:
    """Under the ids that a matrix has for them, if it was made when theirs clashed with the candidates'."""
    existing = read_source(given, travel)
    if not isinstance(travel, OnMatrix):
        return existing
    renamed = EXISTING_PREFIX + existing.ids
    is_renamed = pd.Index(renamed).isin(travel.pairs.from_ids) & ~pd.Index(renamed).isin(existing.ids)
    return replace(existing, ids=np.where(is_renamed, renamed, existing.ids))


def check_shared_ids(first: Places, second: Places, notes: list[str]) -> None:
    """Where travel goes by id, one id is one place. Row numbers that disagree with that are surely an accident."""
    if first.points is None or second.points is None or not (clash := _clashes(first, second)).any():
        return
    cause = f"{first.name} and {second.name} use the same ids ({few(first.ids[clash])}) for different places"
    if all((places.ids == np.arange(len(places)).astype(str)).all() for places in (first, second)):
        raise InputError(
            f"{cause}, so the travel costs cannot tell them apart. "
            "Give each place an id of its own, in an id column and in the costs."
        )
    notes.append(f"{cause}. Travel goes by id, so each pair counts as one place.")


def _clashes(first: Places, second: Places) -> Bools:
    """Which of the first places have the id of one of the second that stands elsewhere."""
    twin = pd.Index(second.ids).get_indexer(first.ids)
    clash: Bools = (twin >= 0) & (np.abs(lon_lat(first) - lon_lat(second)[twin]).max(axis=1) > _SAME_PLACE)
    return clash


def _default_candidates(travel: Travel, demand: Places, options: SiteOptions, invent: bool) -> Places:
    if travel.by_id and options.candidates is not None:
        raise InputError("--candidates needs roads with geometry. Give --sites, or leave both out.")
    if isinstance(travel, OnMatrix):
        return Places.from_ids(travel.pairs.name, travel.pairs.from_ids)
    if not isinstance(travel, OnRoads) or not (invent or options.candidates is not None):
        raise InputError("Give the sites with --sites" + ("." if invent else " or --existing."))
    network = travel.network
    if travel.by_id:
        return Places.from_ids(network.segments.source, network.segments.node_ids)
    count = _CANDIDATES if options.candidates is None else options.candidates
    if count < 1:
        raise InputError("--candidates is 0. Ask for 1 or more, or give --sites.")
    outline = None
    if demand.points is not None:
        corners = shapely.get_coordinates(demand.frame.geometry.to_numpy())
        outline = np.column_stack(transformer(demand.points.crs, network.shapes.crs).transform(*corners.T))
    nodes = spread_junctions(network, count, outline)
    if len(nodes) < count or options.candidates is None:
        travel.notes.append(
            f"With no --sites, the candidates are {counted(len(nodes), 'junction')} of the roads."
        )
    ids = [f"candidate-{number}" for number in range(len(nodes))]
    places = _made_places("the candidates", ids, network.shapes.node_xy[nodes], travel)
    names = junction_names(network, nodes)
    return replace(places, frame=places.frame.assign(name=names)) if names.notna().any() else places


def _made_places(name: str, ids: Any, xy: Floats, travel: OnRoads) -> Places:
    points = gpd.GeoSeries.from_xy(*xy.T, crs=travel.network.shapes.crs).to_crs(4326)
    return replace(Places.from_ids(name, ids), frame=gpd.GeoDataFrame(geometry=points), points=points)


def merge_sites(existing: Places, candidates: Places, travel: Travel) -> Sites:
    """Existing sites that are no candidate come first. One that is keeps its place among the candidates."""
    twin = pd.Index(candidates.ids).get_indexer(existing.ids)
    own_ids = existing.ids
    if travel.by_id:
        check_shared_ids(existing, candidates, travel.notes)
    elif existing.points is not None:
        if (clash := _clashes(existing, candidates)).any():
            travel.notes.append(
                f"{existing.name} and {candidates.name} use the same ids ({few(own_ids[clash])}) for different "
                f'places, so the existing sites\' ids now begin with "{EXISTING_PREFIX}".'
            )
            twin = np.where(clash, -1, twin)
            own_ids = np.where(twin < 0, EXISTING_PREFIX + own_ids, own_ids)
    elif (twin < 0).any():
        raise InputError(
            f"{existing.name} has no geometry, and {candidates.name} lacks its ids {few(own_ids[twin < 0])}. "
            "Give it coordinates, or the ids of rows in --sites."
        )
    apart = rows_of(replace(existing, ids=own_ids), twin < 0)
    ids = np.r_[apart.ids, candidates.ids]
    if pd.Index(ids).has_duplicates:
        raise InputError(f"{existing.name} and {candidates.name} share ids. Give each site an id of its own.")
    existing_rows = np.where(twin < 0, np.cumsum(twin < 0) - 1, len(apart) + twin)
    parts = (candidates, len(apart) + np.arange(len(candidates))), (existing, existing_rows)
    places = _stacked(apart, candidates, ids) if len(apart) else candidates
    return Sites(places, np.isin(np.arange(len(ids)), existing_rows), parts)


def _keeping_digits(table: pd.DataFrame) -> pd.DataFrame:
    """With whole numbers in a type that stays whole where the other file lacks their column, or has signed ones."""
    whole = [name for name in table if table[name].dtype.kind in "iu"]
    return table.astype({name: object if (table[name] >= 2**63).any() else "Int64" for name in whole})


def _stacked(first: Places, second: Places, ids: np.ndarray) -> Places:
    name = f"{first.name} and {second.name}"
    crs = next((part.points.crs for part in (first, second) if part.points is not None), None)
    tables = [pd.DataFrame(part.frame.drop(columns="geometry", errors="ignore")) for part in (first, second)]
    frame = pd.concat(map(_keeping_digits, tables), ignore_index=True)
    if crs is None:
        return Places(name, ids, frame)
    located = [
        np.full(len(p), None) if p.points is None else p.points.to_crs(crs).to_numpy()
        for p in (first, second)
    ]
    points = gpd.GeoSeries(np.concatenate(located), crs=crs)
    return Places(name, ids, gpd.GeoDataFrame(frame, geometry=points), points)
