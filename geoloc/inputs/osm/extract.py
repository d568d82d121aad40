"""An OSM extract as road segments."""

from pathlib import Path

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


def read_osm(path: Path, profile: Profile, road_filter: RoadFilter, notes: list[str]) -> Segments:
    osm = read_osm_file(path, profile)
    tagging, texts = pd.factorize(np.array(osm.way_tags, dtype=object))  # Many ways share all their tags.
    tags = [parse_tags(text) for text in texts]
    profile.note_unused_speeds(map(osm_class, tags), path.name, notes)
    ways = TravelRules._make(values[tagging] for values in travel_rules(tags, profile))
    is_open = ways.forward | ways.backward
    is_open &= road_filter.passes(
        len(is_open), lambda key, _: pd.Series([t.get(key) for t in tags])[tagging], notes
    )

    way = np.repeat(np.arange(len(is_open)), osm.node_counts)
    barriers = _barriers(osm, osm.node_ids[is_open[way]], profile)
    blocked = list(barriers)
    too_small = ways.too_small.sum() + sum(not fits(barrier, profile) for barrier in barriers.values())
    profile.note_too_small(int(too_small), path.name, notes)
    vertex, piece, key, clipped = _pieces(osm, way, is_open, blocked)
    if not len(vertex):
        raise InputError(
            f'{path.name} has no road that is open to the "{profile.name}" profile. '
            "Check the extract's area, or choose another --profile"
            + (" or a smaller vehicle." if too_small else ".")
        )
    cut = cut_at_junctions(piece, key, np.column_stack([osm.lon[vertex], osm.lat[vertex]]))
    edge_way = way[vertex[np.searchsorted(piece, cut.line)]]

    clipped_ways = np.unique(way[is_open[way] & np.isnan(osm.lon)])
    if len(clipped_ways):
        notes.append(
            f"{path.name}: nodes are missing from {counted(len(clipped_ways), 'way')}, as at the edge of an extract. "
            "The pieces that remain were kept, and no gap was bridged."
        )
    labels = {
        "name": [t.get("name") or t.get("ref") for t in tags],
        "road_class": [osm_class(t) for t in tags],
    }
    attributes = pd.DataFrame(labels).iloc[tagging[edge_way]].reset_index(drop=True)
    attributes["osm_id"] = osm.way_ids[edge_way]
    attributes.insert(0, "edge_id", edge_ids(attributes["osm_id"]))
    way_length = np.bincount(edge_way, cut.length, len(is_open)).astype(np.float64)
    way_length[clipped_ways] = np.nan  # A ferry's duration is that of the whole crossing.
    speeds = ways.speeds_over(way_length)
    node_ids = _node_ids(cut.node_keys, key, osm.node_ids[vertex])
    segments = Segments(
        source=path.name,
        node_ids=node_ids,
        tail=cut.tail,
        head=cut.head,
        forward=ways.forward[edge_way],
        backward=ways.backward[edge_way],
        costs=travel_costs(cut.length, speeds[edge_way]),
        units={"time": "s", "distance": "m"},
        attributes=attributes,
        shapes=cut.shapes,
        snappable=ways.snappable[edge_way],
        guessed_speed=ways.guessed[edge_way],
        findings={"clipped way": cut.xy[clipped], "barrier": cut.xy[key != osm.node_ids[vertex]]},
        credit=OSM_CREDIT,
    )
    return with_restrictions(segments, cut.node_keys, osm.restrictions, profile, notes)


def _barriers(osm: OsmFile, on_roads: Ints, profile: Profile) -> dict[int, dict[str, str]]:
    """The nodes on the roads that stop the profile, with their tags."""
    tagged = np.array(list(osm.node_tags), dtype=np.int64)
    texts = {node: osm.node_tags[node] for node in tagged[np.isin(tagged, on_roads)].tolist()}
    tags = {text: parse_tags(text) for text in set(texts.values())}
    blocking = {text for text in tags if is_blocked_at(tags[text], profile)}
    return {node: tags[text] for node, text in texts.items() if text in blocking}


def _pieces(osm: OsmFile, way: Ints, is_open: Bools, blocked: list[int]) -> tuple[Ints, Ints, Ints, Bools]:
    """Break the open ways at missing nodes and at barriers.

    Returns, for each vertex of the pieces: its place in the node arrays, its piece, its key, and whether
    the way was clipped there. Each side of a barrier has a key of its own, so that nothing joins there.
    """
    first, last = line_ends(way)
    missing = np.isnan(osm.lon)
    after_gap, before_gap = np.r_[False, missing][:-1] & ~first, np.r_[missing, False][1:] & ~last
    repeated = ~first & (osm.node_ids == np.roll(osm.node_ids, 1))
    usable = np.flatnonzero(is_open[way] & ~missing & ~repeated)
    vertex = np.repeat(usable, 1 + np.isin(osm.node_ids[usable], blocked))
    far_side = vertex == np.r_[-1, vertex][:-1]
    piece = np.cumsum(first[vertex] | after_gap[vertex] | far_side)
    whole = np.bincount(piece)[piece] > 1
    vertex, piece = vertex[whole], piece[whole]
    key = osm.node_ids[vertex]
    at_barrier = np.isin(key, blocked)
    key[at_barrier] = key.max(initial=0) + 1 + np.arange(at_barrier.sum())
    return vertex, piece, key, (after_gap | before_gap)[vertex]


def _node_ids(node_keys: Ints, key: Ints, osm_ids: Ints) -> np.ndarray:
    """OSM's ids, with `:1`, `:2` for the sides of a barrier."""
    sides = key != osm_ids
    if not sides.any():
        return node_keys
    ids = node_keys.astype(object)
    ids[np.searchsorted(node_keys, key[sides])] = edge_ids(pd.Series(osm_ids[sides])).to_numpy()
    return ids
