"""A road network as a table: `from_id`, `to_id`, optional `id` and `oneway`, and value columns."""

import numpy as np
import pandas as pd

from geoloc.arrays import Floats
from geoloc.errors import InputError
from geoloc.inputs.files.cells import as_text, number_share, to_amounts, to_ids, with_numbers
from geoloc.inputs.files.headers import is_unnamed, list_columns, match_column, names_a_cost
from geoloc.inputs.files.sources import DETECT, Source, TableFormat, source_name
from geoloc.inputs.files.tables import joined, read_chunks
from geoloc.inputs.segments import Segments
from geoloc.inputs.streets.directions import parse_oneway
from geoloc.limits import check_network_size
from geoloc.units import unit_of_column

_END_NAMES = (
    ("from_id", "to_id"),
    ("from", "to"),
    ("from_node", "to_node"),
    ("source", "target"),
    ("u", "v"),
    ("node1", "node2"),
    ("a_node", "b_node"),
)


def end_columns(frame: pd.DataFrame) -> tuple[str, str] | None:
    """The columns that hold an edge's two nodes, if the table is an edge list."""
    for names in _END_NAMES:
        tail, head = (match_column(frame, name) for name in names)
        if tail and head:
            return tail, head
    return None


def read_edge_list(source: Source, notes: list[str], format: TableFormat = DETECT) -> Segments:
    """Read an edge per row, two-way unless `oneway` says otherwise. Every column of numbers is a cost."""
    name, chunks = source_name(source, "roads"), []
    for chunk in read_chunks(source, notes, format):
        chunks.append(chunk)
        check_network_size(sum(map(len, chunks)), name)
    return edge_list_from(joined(chunks), name, notes, format.decimal)


def edge_list_from(table: pd.DataFrame, name: str, notes: list[str], decimal: str | None) -> Segments:
    ends = end_columns(table)
    if ends is None:
        raise InputError(
            f"{name} has the columns {list_columns(table)}. An edge list needs from_id and to_id."
        )
    if table.empty:
        raise InputError(f"{name} has a header but no rows. Give it a row per road.")
    nodes = np.column_stack(
        [to_ids(table[end], name, "Name both ends of each road.", unique=False) for end in ends]
    )
    numbers, node_ids = pd.factorize(nodes.ravel())

    own_id, oneway = match_column(table, "id", "edge_id"), match_column(table, "oneway")
    edge_ids = to_ids(
        table[own_id] if own_id else pd.Series(range(len(table))), name, "Give each road its own id."
    )
    forward, backward = parse_oneway(
        table[oneway] if oneway else pd.Series("", table.index), name, oneway or ""
    )
    labels = {label: match_column(table, label) for label in ("name", "road_class")}
    taken = {*ends, own_id, oneway, match_column(table, "edge_id"), *labels.values()}
    others = table[[column for column in table if column not in taken and not is_unnamed(column)]]

    attributes = pd.DataFrame({"edge_id": pd.Series(edge_ids, dtype="str")})
    for label, column in labels.items():
        text = as_text(table[column]) if column else pd.Series("", table.index)
        attributes[label] = text.mask(text == "")
    costs = _costs(others, name, edge_ids, decimal, notes)
    return Segments(
        source=name,
        node_ids=np.asarray(node_ids, dtype=object),
        tail=numbers[0::2].astype(np.int64),
        head=numbers[1::2].astype(np.int64),
        forward=forward,
        backward=backward,
        costs=costs,
        units={column: unit_of_column(column) for column in costs},
        attributes=attributes.join(with_numbers(others, decimal)),
    )


def _costs(
    others: pd.DataFrame, name: str, edge_ids: np.ndarray, decimal: str | None, notes: list[str]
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
    if not costs:
        raise (
            faults[0]
            if faults
            else InputError(f"{name} has no column of numbers. Add one, such as distance_m.")
        )
    notes.extend(f"{fault} That column is not offered as a cost." for fault in faults)
    return costs
