"""How a line layer's rows are travelled: the rules of their tags, and then their own speeds and costs."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from geoloc.arrays import Bools, Floats, Ints
from geoloc.errors import InputError, counted, few
from geoloc.inputs.files.crs import transformer
from geoloc.inputs.osm.access import SIZE_KEYS
from geoloc.inputs.osm.profiles import Profile
from geoloc.inputs.polylines import travel_costs
from geoloc.inputs.streets.costs import DirectedCost, closed_by_blanks, read_costs, with_blanks_filled
from geoloc.inputs.streets.hints import no_size_limits, note_unused_columns, without_marked_motorways
from geoloc.inputs.streets.levels import is_reversed
from geoloc.inputs.streets.rules import oneway_tags, row_rules
from geoloc.inputs.streets.schema import Schema
from geoloc.inputs.streets.speed_columns import read_speeds


@dataclass(frozen=True)
class LineTravel:
    """An entry per row. Where there are two columns, the first is for travel as the line is drawn."""

    legal: Bools
    speeds: Floats  # km/h.
    seconds: Floats  # For the whole row, or NaN where the speed counts.
    guessed: Bools
    snappable: Bools
    road_class: np.ndarray
    costs: list[DirectedCost]

    def costs_of(
        self, row: Ints, length: Floats, share: Floats
    ) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """`Segments.costs` and `column_costs` of edges that each have this `share` of a row."""
        costs, column_costs = travel_costs(length, self.speeds[row]), {}
        seconds = self.seconds[row] * share[:, None]
        costs["time"] = np.where(np.isnan(seconds), costs["time"], seconds)
        for cost in self.costs:
            amounts = cost.amounts[row] * share[:, None]
            if not np.isnan(amounts).any():
                column_costs[cost.role.names[0]] = amounts
                if cost.role.is_given and cost.seconds is None:
                    costs["cost"] = amounts  # The name of the cost that commands use by default.
        return costs, column_costs


def read_travel(
    schema: Schema, tags: pd.DataFrame, profile: Profile, stays: Bools, notes: list[str]
) -> LineTravel:
    """`stays` marks the rows that the user's filters keep, which are those that warnings count."""
    tags = tags.assign(oneway=oneway_tags(schema, tags, notes) if profile.obeys_oneways else "no")
    rules, road_class = row_rules(schema, tags, profile, notes)
    legal = np.column_stack([rules.forward, rules.backward])
    legal = np.where(is_reversed(schema)[:, None], legal[:, ::-1], legal)

    own_speeds = read_speeds(schema, _middle(schema), notes if profile.is_motor else [])
    costs = read_costs(schema, notes)
    if "speed" in schema.roles and profile.obeys_oneways and not schema.unpack:
        legal &= ~closed_by_blanks(own_speeds, schema, schema.roles["speed"], notes)
    for cost in costs:
        if profile.obeys_oneways or cost.role.is_given:
            legal &= ~cost.closed
    is_used = stays & legal.any(axis=1)
    _check_own_cost(schema, costs, is_used)

    speeds, guessed = rules.speeds, rules.guessed
    if profile.is_motor:
        own_speeds = with_blanks_filled(own_speeds)
        has_speed = ~np.isnan(own_speeds[:, 0])
        if _leaves_limits_to_tags(schema):
            has_speed &= guessed
        speeds, guessed = np.where(has_speed[:, None], own_speeds, speeds), guessed & ~has_speed
    seconds = _own_seconds(schema, costs, profile, rules.duration)
    guessed = guessed & np.isnan(seconds[:, 0])

    if (closed := stays & ~is_used).any():
        kinds = pd.Series(road_class[closed]).replace(["", "none", "default"], None).value_counts().index
        listed = f" ({few(kinds)})" if len(kinds) else ""
        notes.append(
            f'{schema.source}: left out {counted(int(closed.sum()), "line")} closed to "{profile.name}"{listed}.'
        )
    profile.note_too_small(int((rules.too_small & stays).sum()), schema.source, notes)
    if schema.reading.size_flags and SIZE_KEYS.isdisjoint(tags):
        notes.append(no_size_limits(schema.reading, schema.source))
    _note_unknown_classes(road_class[guessed & is_used], profile, schema.source, notes)
    _note_unread(schema, profile, costs, guessed & is_used, notes)
    snappable = (
        rules.snappable
        if schema.unpack
        else without_marked_motorways(schema, rules.snappable & is_used, notes)
    )
    return LineTravel(legal, speeds, seconds, guessed, snappable, road_class, costs)


def _middle(schema: Schema) -> tuple[float, float]:
    """The longitude and latitude of a place amid the roads."""
    corners = shapely.bounds(schema.table.geometry.to_numpy())[:, :2]
    return transformer(schema.table.crs, 4326).transform(*np.nanmedian(corners, axis=0))


def _leaves_limits_to_tags(schema: Schema) -> bool:
    """OSM's `maxspeed` gives way to its tags for one direction or mode, unless the user says how to read it."""
    is_plain = not schema.is_given("speed") and schema.reading.speed_unit is None
    return schema.unpack == "osm" and is_plain and str(schema.column("speed").name).lower() == "maxspeed"


def _own_seconds(schema: Schema, costs: list[DirectedCost], profile: Profile, duration: Floats) -> Floats:
    """A format's times are a car's, and they give way to the user's column of speeds."""
    for cost in costs:
        if cost.seconds and (cost.role.is_given or (profile.is_motor and not schema.is_given("speed"))):
            return with_blanks_filled(np.where(cost.amounts > 0, cost.amounts * cost.seconds, np.nan))
    return np.column_stack([duration, duration])


def _check_own_cost(schema: Schema, costs: list[DirectedCost], is_used: Bools) -> None:
    """A missing time can be worked out from a speed, but no other cost can."""
    for cost in costs:
        blank = np.flatnonzero(is_used & np.isnan(cost.amounts[:, 0]))
        if cost.role.is_given and cost.seconds is None and len(blank):
            raise InputError(
                f'{schema.source}: "{cost.role.names[0]}" is blank in {counted(len(blank), "row")} (data rows '
                f"{few(blank + 1)}). --cost-column needs a number in every row, and a negative one closes a road."
            )


def _note_unknown_classes(classes: np.ndarray, profile: Profile, source: str, notes: list[str]) -> None:
    unknown = [
        name for name in pd.Series(classes).value_counts().index if name and name not in profile.speeds
    ]
    unknown = [name for name in unknown if profile.class_speed(name)]  # Not the paths that tags open.
    if unknown and "default" not in profile.own_classes:
        notes.append(
            f"{source}: the speed of the classes {few(unknown, 8)} is not known, and was guessed at "
            f"{profile.speeds['default']:g} km/h. Give it as in --speeds {unknown[0]}=40."
        )


def _note_unread(
    schema: Schema, profile: Profile, costs: list[DirectedCost], guessed: Bools, notes: list[str]
) -> None:
    roles = {role for role in schema.roles if schema.is_given(role) or schema.column(role).notna().any()}
    missing = set() if schema.unpack else {"oneway", "level", "class"} - roles
    if not profile.obeys_oneways or any(cost.closed.any() for cost in costs):
        missing.discard("oneway")
    if "nodes" in roles:
        missing.discard("level")
    if guessed.any() and "speed" not in roles and schema.unpack != "overture":
        missing.add("speed")
    note_unused_columns(schema, missing, notes)
    for cost in costs:
        if "speed" in missing and cost.seconds is None and not cost.role.is_given:
            notes.append(
                f'{schema.source}: the unit of "{cost.role.names[0]}" is not known. To route by it, give --cost '
                f"{cost.role.names[0]}. If it holds minutes, give --cost-column {','.join(cost.role.names)},min."
            )
