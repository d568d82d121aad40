"""OpenStreetMap's turn restrictions, as sequences of arcs that may not be driven."""

from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from geoloc.arrays import Ints
from geoloc.inputs.osm.access import Tags, values_of
from geoloc.inputs.osm.elements import Relation
from geoloc.inputs.osm.profiles import Profile
from geoloc.inputs.segments import Segments

_HOURS = ("hour_on", "hour_off", "day_on", "day_off", "time")  # An older way to write a condition.
_NO_BAN = ("give_way", "stop", "none")


class _NotObeyedError(Exception):
    """Its text says which restrictions these are, after "those that"."""


def with_restrictions(
    segments: Segments, osm_nodes: Ints, relations: list[Relation], profile: Profile, notes: list[str]
) -> Segments:
    """The segments with the turns that bind this profile. `osm_nodes` has the id of each of their nodes."""
    if not profile.obeys_oneways or not relations:
        return segments
    arcs = _Arcs(segments, osm_nodes, relations)
    banned: set[tuple[int, ...]] = set()
    skipped: Counter[str] = Counter()
    for relation in relations:
        try:
            if kind := _kind(relation.tags, profile):
                banned.update(arcs.banned_by(relation, kind))
        except _NotObeyedError as reason:
            skipped[str(reason)] += 1
    if skipped:
        reasons = ", ".join(f"{reason} ({count:,})" for reason, count in skipped.items())
        notes.append(
            f"{segments.source}: {skipped.total():,} of {len(relations):,} turn restrictions are not obeyed: "
            f"those that {reasons}."
        )
    turns = sorted(sequence for sequence in banned if len(sequence) == 2)
    return replace(
        segments,
        banned_turns=np.array(turns, dtype=np.int64).reshape(-1, 2),
        banned_sequences=tuple(sorted(sequence for sequence in banned if len(sequence) > 2)),
    )


def _kind(tags: Tags, profile: Profile) -> str | None:
    """Such as `no_left_turn`, or None if the restriction does not bind this profile."""
    modes = [mode for mode in profile.modes if mode != "motorcar" or "hgv" not in profile.modes]
    if values_of(tags.get("except", "")) & set(modes) or tags["type"].partition(":")[2] not in ("", *modes):
        return None
    keys = [*(f"restriction:{mode}" for mode in modes), "restriction"]
    kind = next((tags[key].strip().lower() for key in keys if key in tags), None)
    is_timed = any(f"{key}:conditional" in tags for key in keys) if kind is None else tags.keys() & _HOURS
    if is_timed:
        raise _NotObeyedError("apply only at certain times")
    if kind is None or kind in _NO_BAN or kind.endswith("_on_red"):
        return None
    if not kind.startswith(("no_", "only_")):
        raise _NotObeyedError("are incomplete")
    return kind


class _Arcs:
    """The arcs of the ways and nodes that restrictions name, whether or not they are legal."""

    def __init__(self, segments: Segments, osm_nodes: Ints, relations: list[Relation]) -> None:
        ways, starts = np.repeat(segments.attributes["osm_id"].to_numpy(), 2), osm_nodes[segments.arc_tails]
        named = [member for relation in relations for kind, member, _ in relation.members if kind == "w"]
        near = np.flatnonzero(np.isin(starts, starts[np.isin(ways, named)]))
        self._start = dict(zip(near.tolist(), starts[near].tolist(), strict=True))
        self._way = dict(zip(near.tolist(), ways[near].tolist(), strict=True))
        self._leaving: dict[int, list[int]] = defaultdict(list)
        self._of_way: dict[int, list[int]] = defaultdict(list)
        for arc, node in self._start.items():
            self._leaving[node].append(arc)
            self._of_way[self._way[arc]].append(arc)

    def banned_by(self, relation: Relation, kind: str) -> list[tuple[int, ...]]:
        members = defaultdict(set)
        for member_type, member, role in relation.members:
            members[member_type, role].add(member)
        origins, targets = members["w", "from"], members["w", "to"]
        if members["w", "via"]:
            vias = self._along(members["w", "via"])
        elif len(members["n", "via"]) == 1:
            vias = [(node, (), node) for node in members["n", "via"]]
        else:
            raise _NotObeyedError("are incomplete")
        banned, is_found = [], False
        for first, via, last in vias:
            exits = self._leaving[last]
            named = [arc for arc in exits if self._way[arc] in targets]
            entries = [arc ^ 1 for arc in self._leaving[first] if self._way[arc] in origins]
            for entry in entries if named else ():
                is_found = True
                meant = named if via else _meant_exits(kind, entry, named)
                forbidden = meant if kind.startswith("no_") else set(exits) - set(meant)
                banned += [(entry, *via, arc) for arc in forbidden]
        if not is_found:
            raise _NotObeyedError("name a road that is missing or closed")
        return banned

    def _along(self, ways: set[int]) -> list[tuple[int, tuple[int, ...], int]]:
        """Each way to drive these ways from end to end: the first node, the arcs and the last node."""
        if not all(self._of_way[way] for way in ways):
            return []
        arcs_at = defaultdict(list)
        for way in ways:
            for arc in self._of_way[way]:
                arcs_at[self._start[arc]].append(arc)
        ends = [node for node, arcs in arcs_at.items() if len(arcs) == 1]
        if len(ends) != 2 or any(len(arcs) > 2 for arcs in arcs_at.values()):
            raise _NotObeyedError("have via ways that do not form one line")
        path = arcs_at[ends[0]].copy()
        while (node := self._start[path[-1] ^ 1]) != ends[1]:
            path += [arc for arc in arcs_at[node] if arc != path[-1] ^ 1]
        back = tuple(arc ^ 1 for arc in reversed(path))
        return [(ends[0], tuple(path), ends[1]), (ends[1], back, ends[0])]


def _meant_exits(kind: str, entry: int, named: list[int]) -> list[int]:
    """A restriction from a way to itself, at a node within it, means either the U-turn or going on."""
    back = entry ^ 1
    if back not in named or len(named) == 1:
        return named
    return [back] if kind.endswith("u_turn") else [arc for arc in named if arc != back]
