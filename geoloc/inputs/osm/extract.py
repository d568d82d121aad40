"""An OSM extract as road segments."""

from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

from geoloc.arrays import Bools, Ints
from geoloc.errors import InputError, counted
from geoloc.inputs.filters import RoadFilter
from geoloc.inputs.osm.access import Tags, is_blocked_at
from geoloc.inputs.osm.elements import OsmFile, Restriction, parse_tags, read_osm_file
from geoloc.inputs.osm.profiles import Profile
from geoloc.inputs.osm.ways import TravelRules, osm_class, travel_rules
from geoloc.inputs.polylines import Cut, cut_at_junctions, edge_ids, line_ends, travel_costs
from geoloc.inputs.segments import Segments

OSM_CREDIT = "© OpenStreetMap contributors"


def read_osm(path: Path, profile: Profile, road_filter: RoadFilter, notes: list[str]) -> Segments:
    osm = read_osm_file(path)
    tagging, texts = pd.factorize(np.array(osm.way_tags, dtype=object))  # Many ways share all their tags.
    tags = [parse_tags(text) for text in texts]
    profile.note_unused_speeds(map(osm_class, tags), path.name, notes)
    ways = TravelRules._make(values[tagging] for values in travel_rules(tags, profile))
    is_open = ways.forward | ways.backward
    is_open &= road_filter.passes(
        len(is_open), lambda key, _: pd.Series([t.get(key) for t in tags])[tagging], notes
    )

    way = np.repeat(np.arange(len(is_open)), osm.node_counts)
    blocked = [node for node, barrier in osm.barriers.items() if is_blocked_at(barrier, profile)]
    vertex, piece, key, clipped = _pieces(osm, way, is_open, blocked)
    if not len(vertex):
        raise InputError(
            f'{path.name} has no road that is open to the "{profile.name}" profile. '
            "Check the extract's area, or choose another --profile."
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
    speeds = ways.speeds_over(np.bincount(edge_way, cut.length, len(is_open)))
    node_ids = _node_ids(cut.node_keys, key, osm.node_ids[vertex])
    return Segments(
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
        banned_turns=_banned_turns(osm.restrictions, profile, cut, osm.way_ids[edge_way], path.name, notes),
        findings={"clipped way": cut.xy[clipped], "barrier": cut.xy[key != osm.node_ids[vertex]]},
        credit=OSM_CREDIT,
    )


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


def _banned_turns(
    restrictions: list[Restriction], profile: Profile, cut: Cut, way_ids: Ints, source: str, notes: list[str]
) -> Ints:
    via_nodes = [ref for r in restrictions for kind, ref, role in r.members if (kind, role) == ("n", "via")]
    arc_tail = cut.node_keys[np.column_stack([cut.tail, cut.head]).ravel()]
    leaving: dict[int, list[int]] = defaultdict(list)
    for arc in np.flatnonzero(np.isin(arc_tail, via_nodes)).tolist():
        leaving[int(arc_tail[arc])].append(arc)

    banned: set[tuple[int, int]] = set()
    skipped: dict[str, int] = defaultdict(int)
    for restriction in restrictions:
        kind = profile.restriction(restriction.tags)
        roles = {role: [m for m in restriction.members if m[2] == role] for role in ("from", "via", "to")}
        if kind is None:
            skipped["apply only at certain times"] += _is_conditional(restriction.tags, profile)
        elif any(member[0] == "w" for member in roles["via"]):
            skipped["run via a way"] += 1
        elif kind.endswith("_on_red"):
            continue
        elif len(roles["via"]) != 1 or not kind.startswith(("no_", "only_")):
            skipped["are incomplete"] += 1
        else:
            arcs = leaving.get(roles["via"][0][1], [])
            ends = ([a for a in arcs if way_ids[a // 2] in {m[1] for m in roles[r]}] for r in ("from", "to"))
            turns = _turns_of(kind, arcs, *ends)
            banned.update(turns or ())
            skipped["name a road that is missing or closed"] += turns is None
    if total := sum(skipped.values()):
        reasons = ", ".join(f"{reason} ({count:,})" for reason, count in skipped.items() if count)
        notes.append(
            f"{source}: {total:,} of {len(restrictions):,} turn restrictions are not obeyed: those that {reasons}."
        )
    return np.array(sorted(banned), dtype=np.int64).reshape(-1, 2)


def _is_conditional(tags: Tags, profile: Profile) -> bool:
    return profile.obeys_oneways and "restriction:conditional" in tags


def _turns_of(
    kind: str, arcs: list[int], origins: list[int], targets: list[int]
) -> list[tuple[int, int]] | None:
    """The turns that one restriction forbids. All the arcs given leave its via node."""
    if not origins or not targets:
        return None
    turns = []
    for origin in origins:
        named = targets
        if origin in targets and len(targets) > 1:  # A way that runs through the node, to itself.
            named = [origin] if kind.endswith("u_turn") else [arc for arc in targets if arc != origin]
        turns += [(origin ^ 1, arc) for arc in arcs if (arc in named) == kind.startswith("no_")]
    return turns
