"""An OSM extract as road segments."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from geoloc.arrays import Bools, Ints
from geoloc.errors import InputError, counted
from geoloc.inputs.filters import RoadFilter
from geoloc.inputs.osm.access import fits, is_blocked_at
from geoloc.inputs.osm.elements import OsmFile, parse_tags, read_osm_file
from geoloc.inputs.osm.profiles import Profile
from geoloc.inputs.osm.restrictions import with_restrictions
from geoloc.inputs.osm.ways import TravelRules, osm_class, travel_rules
from geoloc.inputs.polylines import cut_at_junctions, edge_ids, line_ends, travel_costs
from geoloc.inputs.segments import Segments

OSM_CREDIT = "© OpenStreetMap contributors"


class _Pieces(NamedTuple):
    """The open ways, broken at missing nodes and at barriers. Each array has an entry per vertex."""

    vertex: Ints  # Its place in the node arrays of the `OsmFile`.
    piece: Ints
    key: Ints  # Its node's id. Each side of a barrier has a key of its own, so that nothing joins there.
    is_clipped: Bools


def read_osm(path: Path, profile: Profile, road_filter: RoadFilter, notes: list[str]) -> Segments:
    osm = read_osm_file(path, profile)
    way_count = len(osm.way_ids)
    tags_of_way, texts = pd.factorize(np.array(osm.way_tags, dtype=object))  # Many ways share all their tags.
    tag_sets = [parse_tags(text) for text in texts]
    classes = [osm_class(tags) for tags in tag_sets]
    profile.note_unused_speeds(classes, path.name, notes)
    ways = TravelRules._make(values[tags_of_way] for values in travel_rules(tag_sets, profile))

    def values_of_key(key: str, _option: str) -> pd.Series:
        return pd.Series([tags.get(key) for tags in tag_sets])[tags_of_way]

    is_open = (ways.forward | ways.backward) & road_filter.passes(way_count, values_of_key, notes)
    way_of_vertex = np.repeat(np.arange(way_count), osm.node_counts)
    barriers = _barriers(osm, osm.node_ids[is_open[way_of_vertex]], profile)
    too_small = int(ways.too_small.sum()) + sum(not fits(tags, profile) for tags in barriers.values())
    profile.note_too_small(too_small, path.name, notes)
    pieces = _pieces(osm, way_of_vertex, is_open, list(barriers))
    if not len(pieces.vertex):
        remedy = "choose another --profile or a smaller vehicle" if too_small else "choose another --profile"
        raise InputError(
            f'{path.name} has no road that is open to the "{profile.name}" profile. '
            f"Check the extract's area, or {remedy}."
        )
    clipped_ways = np.unique(way_of_vertex[is_open[way_of_vertex] & np.isnan(osm.lon)])
    if len(clipped_ways):
        notes.append(
            f"{path.name}: nodes are missing from {counted(len(clipped_ways), 'way')}, as at the edge of an extract. "
            "The pieces that remain were kept, and no gap was bridged."
        )

    osm_ids = osm.node_ids[pieces.vertex]
    cut = cut_at_junctions(pieces.piece, pieces.key, np.column_stack([osm.lon, osm.lat])[pieces.vertex])
    edge_way = way_of_vertex[pieces.vertex[np.searchsorted(pieces.piece, cut.line)]]
    labels = {"name": [tags.get("name") or tags.get("ref") for tags in tag_sets], "road_class": classes}
    attributes = pd.DataFrame(labels).iloc[tags_of_way[edge_way]].reset_index(drop=True)
    attributes["osm_id"] = osm.way_ids[edge_way]
    attributes.insert(0, "edge_id", edge_ids(attributes["osm_id"]))
    way_length = np.bincount(edge_way, cut.length, way_count).astype(np.float64)
    way_length[clipped_ways] = np.nan  # A ferry's duration is that of the whole crossing.
    segments = Segments(
        source=path.name,
        node_ids=_node_ids(cut.node_keys, pieces.key, osm_ids),
        tail=cut.tail,
        head=cut.head,
        forward=ways.forward[edge_way],
        backward=ways.backward[edge_way],
        costs=travel_costs(cut.length, ways.speeds_over(way_length)[edge_way]),
        units={"time": "s", "distance": "m"},
        attributes=attributes,
        shapes=cut.shapes,
        snappable=ways.snappable[edge_way],
        guessed_speed=ways.guessed[edge_way],
        findings={"clipped way": cut.xy[pieces.is_clipped], "barrier": cut.xy[pieces.key != osm_ids]},
        credit=OSM_CREDIT,
    )
    return with_restrictions(segments, cut.node_keys, osm.restrictions, profile, notes)


def _barriers(osm: OsmFile, on_roads: Ints, profile: Profile) -> dict[int, dict[str, str]]:
    """The nodes on the roads that stop the profile, with their tags."""
    tags_of_text = {text: parse_tags(text) for text in set(osm.node_tags.values())}
    blocking = {text for text, tags in tags_of_text.items() if is_blocked_at(tags, profile)}
    nodes = [node for node, text in osm.node_tags.items() if text in blocking]
    return {node: tags_of_text[osm.node_tags[node]] for node in on_roads[np.isin(on_roads, nodes)].tolist()}


def _pieces(osm: OsmFile, way: Ints, is_open: Bools, blocked: list[int]) -> _Pieces:
    first, last = line_ends(way)
    missing = np.isnan(osm.lon)
    after_gap = np.roll(missing, 1) & ~first
    before_gap = np.roll(missing, -1) & ~last
    repeated = ~first & (osm.node_ids == np.roll(osm.node_ids, 1))
    usable = np.flatnonzero(is_open[way] & ~missing & ~repeated)
    # A barrier is listed twice, to end one piece and to begin the next.
    vertex = np.repeat(usable, 1 + np.isin(osm.node_ids[usable], blocked))
    far_side = vertex == np.r_[-1, vertex][:-1]
    piece = np.cumsum(first[vertex] | after_gap[vertex] | far_side)
    has_length = np.bincount(piece)[piece] > 1
    vertex, piece = vertex[has_length], piece[has_length]
    key = osm.node_ids[vertex]
    at_barrier = np.isin(key, blocked)
    key[at_barrier] = key.max(initial=0) + 1 + np.arange(at_barrier.sum())
    return _Pieces(vertex, piece, key, (after_gap | before_gap)[vertex])


def _node_ids(node_keys: Ints, key: Ints, osm_ids: Ints) -> np.ndarray:
    """OSM's ids, with `:1`, `:2` for the sides of a barrier."""
    sides = key != osm_ids
    if not sides.any():
        return node_keys
    ids = node_keys.astype(object)
    ids[np.searchsorted(node_keys, key[sides])] = edge_ids(pd.Series(osm_ids[sides])).to_numpy()
    return ids
