"""A road network as a table: `from_id`, `to_id`, optional `id` and `oneway`, and value columns."""

import numpy as np
import pandas as pd

from geoloc.arrays import Bools, Floats
from geoloc.errors import InputError, counted
from geoloc.inputs.files.cells import as_text, number_share, to_amounts, to_ids, with_numbers
from geoloc.inputs.files.headers import is_unnamed, list_columns, match_column, names_a_cost
from geoloc.inputs.files.sources import DETECT, Source, TableFormat, source_name
from geoloc.inputs.files.tables import joined, read_chunks
from geoloc.inputs.osm.profiles import Profile
from geoloc.inputs.segments import Segments
from geoloc.inputs.streets.codes import Header
from geoloc.inputs.streets.costs import DirectedCost, read_costs
from geoloc.inputs.streets.directions import read_directions
from geoloc.inputs.streets.formats import FORMATS, USUAL, formats_of
from geoloc.inputs.streets.hints import note_unused_columns
from geoloc.inputs.streets.rules import row_rules
from geoloc.inputs.streets.schema import Reading, Schema
from geoloc.inputs.streets.tags import with_coded_tags
from geoloc.limits import check_network_size
from geoloc.text import TEXT
from geoloc.units import Unit, unit_of_column

_END_NAMES = (
    "from_id,to_id",
    "from,to",
    "from_node,to_node",
    "source,target",
    "u,v",
    "node1,node2",
    "a_node,b_node",
)
# Formats with these names are drawn as lines, if the table has any.
_END_NAMES_OF_LINES = ("from_node_id,to_node_id", "start_node,end_node", "init_node,term_node")
_BY_USUAL_NAMES = Reading()


def end_columns(
    frame: pd.DataFrame, pairs: tuple[str, ...] = _END_NAMES + _END_NAMES_OF_LINES
) -> tuple[str, ...]:
    """The two columns that hold an edge's nodes, or none if the table is no edge list."""
    return next(filter(None, map(Header(frame).find_all, pairs)), ())


def is_edge_list_beside_lines(frame: pd.DataFrame) -> bool:
    """Whether a table with both end nodes and lines is meant to be routed by its nodes and its own costs."""
    formats = formats_of(Header(frame), None)
    has_only_speeds = FORMATS["model"] in formats and not any(map(names_a_cost, frame.columns))
    return bool(end_columns(frame, _END_NAMES)) and not has_only_speeds


def read_edge_list(
    source: Source,
    notes: list[str],
    format: TableFormat = DETECT,
    reading: Reading = _BY_USUAL_NAMES,
    profile: Profile | None = None,
) -> Segments:
    """Read an edge per row, two-way unless a column says otherwise. Every column of numbers is a cost."""
    name, chunks = source_name(source, "roads"), []
    for chunk in read_chunks(source, notes, format):
        chunks.append(chunk)
        check_network_size(sum(map(len, chunks)), name)
    return edge_list_from(joined(chunks), name, notes, reading, profile)


def edge_list_from(
    table: pd.DataFrame, name: str, notes: list[str], reading: Reading, profile: Profile | None = None
) -> Segments:
    """With a `profile`, the rows that a known format closes to it are left out."""
    ends = end_columns(table)
    if not ends:
        raise InputError(
            f"{name} has the columns {list_columns(table)}. An edge list needs from_id and to_id."
        )
    if table.empty:
        raise InputError(f"{name} has a header but no rows. Give it a row per road.")
    nodes = np.column_stack(
        [to_ids(table[end], name, "Name both ends of each road.", unique=False) for end in ends]
    )
    numbers, node_ids = pd.factorize(nodes.ravel())
    schema = Schema(table, name, reading)
    if schema.unpack:
        raise InputError(
            f"{name} has no lines, which --roads-format {reading.format} needs. Leave the option out."
        )
    schema.note_formats(notes)

    own_id = match_column(table, "id", "edge_id", "link_id")
    if own_id and own_id == match_column(table, "link_id") and table[own_id].duplicated().any():
        own_id = None  # Some models give both directions of a road one id.
    edge_ids = to_ids(
        table[own_id] if own_id else pd.Series(range(len(table))), name, "Give each road its own id."
    )
    directed = read_costs(schema, notes)
    legal = _legal(schema, directed, notes)
    labels = {label: match_column(table, label) for label in ("name", "road_class")}
    taken = {*ends, own_id, match_column(table, "edge_id"), schema.column("oneway").name, *labels.values()}
    others = table[[column for column in table if column not in taken and not is_unnamed(column)]]

    attributes = pd.DataFrame({"edge_id": pd.Series(edge_ids, dtype=TEXT)})
    for label, column in labels.items():
        text = as_text(table[column]) if column else pd.Series("", table.index)
        attributes[label] = text.mask(text == "")
    is_open = legal[:, 0] | legal[:, 1]
    whole = [cost for cost in directed if _is_whole(cost, is_open, edge_ids, name, notes)]
    costs, units = _directed_costs(whole)
    if not schema.is_given("cost"):
        paired = [
            *(column for cost in directed for column in cost.role.names),
            schema.column("reversed").name,
        ]
        single = others.drop(columns=paired, errors="ignore")
        costs = _costs(single, name, edge_ids, reading.decimal, notes, needed=not costs) | costs
    segments = Segments(
        source=name,
        node_ids=np.asarray(node_ids, dtype=object),
        tail=numbers[0::2].astype(np.int64),
        head=numbers[1::2].astype(np.int64),
        forward=legal[:, 0],
        backward=legal[:, 1],
        costs=costs,
        units={column: unit_of_column(column) for column in costs} | units,
        column_costs={cost.role.names[0]: np.nan_to_num(cost.amounts) for cost in whole},
        attributes=attributes.join(with_numbers(others, reading.decimal)),
    )
    return segments if profile is None else _open_to(profile, segments, schema, notes)


def _legal(schema: Schema, directed: list[DirectedCost], notes: list[str]) -> Bools:
    """Whether each edge may be travelled from its first node, and from its last."""
    directions = read_directions(schema, schema.column("oneway"), notes)
    legal = np.column_stack([~np.isin(directions, [other, "closed"]) for other in ("backward", "forward")])
    for cost in directed:
        legal &= ~cost.closed
    if not legal.any():
        raise InputError(
            f"{schema.source} closes every road in both directions. Check its one-ways and costs."
        )
    if closed := int((~legal.any(axis=1)).sum()):
        notes.append(f"{schema.source}: {counted(closed, 'road is', 'roads are')} closed in both directions.")
    note_unused_columns(schema, set() if "oneway" in schema.roles or directed else {"oneway"}, notes)
    return legal


def _open_to(profile: Profile, segments: Segments, schema: Schema, notes: list[str]) -> Segments:
    if schema.formats == [USUAL]:
        return segments
    tags = with_coded_tags(schema, pd.DataFrame(index=schema.table.index)).assign(oneway="no")
    is_open = row_rules(schema, tags, profile, []).travel.forward
    if not is_open.any():
        raise InputError(
            f'{schema.source} has no road that is open to "{profile.name}". Choose another --profile.'
        )
    if is_open.all():
        return segments
    notes.append(
        f'{schema.source}: left out {counted(int((~is_open).sum()), "road")} closed to "{profile.name}".'
    )
    return segments.only(is_open)


def _is_whole(cost: DirectedCost, is_open: Bools, edge_ids: np.ndarray, name: str, notes: list[str]) -> bool:
    """Whether every open edge has this cost."""
    column = cost.role.names[0]
    try:
        to_amounts(pd.Series(cost.amounts[is_open, 0], name=column), name, edge_ids[is_open], user="A cost")
    except InputError as fault:
        if cost.role.is_given or names_a_cost(column):
            raise
        notes.append(f"{fault} That column is not offered as a cost.")
        return False
    return True


def _directed_costs(directed: list[DirectedCost]) -> tuple[dict[str, Floats], dict[str, Unit]]:
    """Each pair of columns as one cost with the first one's name. A time in another unit becomes `time`."""
    costs: dict[str, Floats] = {}
    units: dict[str, Unit] = {}
    for cost in directed:
        column = cost.role.names[0]
        if cost.seconds is None or unit_of_column(column):
            costs[column] = np.nan_to_num(cost.amounts)
        else:
            costs["time"], units["time"] = np.nan_to_num(cost.amounts) * cost.seconds, "s"
    return costs, units


def _costs(
    others: pd.DataFrame,
    name: str,
    edge_ids: np.ndarray,
    decimal: str | None,
    notes: list[str],
    *,
    needed: bool,
) -> dict[str, Floats]:
    costs: dict[str, Floats] = {}
    faults = []
    for column in others.columns:
        values = others[column]
        is_flag = pd.api.types.is_bool_dtype(values) or column.casefold() == "required"
        if (
            is_flag
            or (as_text(values) == "").all()
            or not (names_a_cost(column) or number_share(values) >= 0.5)
        ):
            continue
        try:
            amounts = to_amounts(values, name, edge_ids, decimal=decimal, user="A cost")
        except InputError as fault:
            if names_a_cost(column):
                raise
            faults.append(fault)
        else:
            costs[column] = np.column_stack([amounts, amounts])
    if needed and not costs:
        raise (
            faults[0]
            if faults
            else InputError(f"{name} has no column of numbers. Add one, such as distance_m.")
        )
    notes.extend(f"{fault} That column is not offered as a cost." for fault in faults)
    return costs
