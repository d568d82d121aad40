"""What every reader of roads returns."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from geoloc.arrays import Bools, Floats, Ints, ragged_range
from geoloc.units import Unit


@dataclass(frozen=True)
class Shapes:
    """Where a network lies. Edge `e` runs through `xy[offsets[e]:offsets[e + 1]]`, from tail to head."""

    crs: CRS  # A local projection in metres.
    xy: Floats
    offsets: Ints
    node_xy: Floats

    def lines(self) -> np.ndarray:
        """A LineString per edge."""
        return np.asarray(
            shapely.from_ragged_array(shapely.GeometryType.LINESTRING, self.xy, (self.offsets,))
        )


@dataclass(frozen=True)
class Segments:
    """A road network with an entry per edge: a street between two junctions.

    An arc is an edge in one direction: `2 * edge` runs from tail to head, and `2 * edge + 1` back.
    """

    source: str  # The file's name, for messages.
    node_ids: np.ndarray  # Numbers or text; `str` gives the id that users see.
    tail: Ints
    head: Ints
    forward: Bools  # May be travelled from tail to head.
    backward: Bools
    # `time` and `distance` where known, each with a row per edge and a column per direction.
    costs: dict[str, Floats]
    units: dict[str, Unit]  # Of the costs.
    # A row per edge: `edge_id` (unique text), `name` and `road_class` (text or missing), and the source's
    # own columns, which may still be text.
    attributes: pd.DataFrame
    shapes: Shapes | None = None  # An edge list has none.
    snappable: Bools | None = None  # False on motorways, tunnels and ferries.
    guessed_speed: Bools | None = None
    row_share: Floats | None = None  # Of its source row's length, by which a column's amount is shared out.
    copies: pd.DataFrame | None = None  # The attributes of further rows that draw an edge, indexed by it.
    # A row per forbidden turn: the arc arriving at a node, and the arc leaving it.
    banned_turns: Ints = field(default_factory=lambda: np.zeros((0, 2), dtype=np.int64))
    # Three arcs or more that may not be driven one after another, as a restriction via a way says.
    banned_sequences: tuple[tuple[int, ...], ...] = ()
    # Like `costs`, by the name of a source column that has a partner for the other direction.
    column_costs: dict[str, Floats] = field(default_factory=dict)
    # Places that the reader had doubts about, by kind, as rows of x and y in the CRS of `shapes`.
    findings: dict[str, Floats] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    credit: str = ""  # What a map of these roads must say about their source.

    @property
    def legal_arcs(self) -> Bools:
        return np.column_stack([self.forward, self.backward]).ravel()

    @property
    def arc_tails(self) -> Ints:
        """The node where each arc starts. Arc `a` ends where arc `a ^ 1` starts."""
        return np.column_stack([self.tail, self.head]).ravel().astype(np.int64)

    def only(self, kept: Bools) -> "Segments":
        """The network without the other edges. Nodes keep their numbers."""
        shapes = self.shapes
        if shapes is not None:
            counts = np.diff(shapes.offsets)[kept]
            xy = shapes.xy[ragged_range(shapes.offsets[:-1][kept], counts)]
            shapes = replace(shapes, xy=xy, offsets=np.r_[0, np.cumsum(counts)])
        number, copies = np.cumsum(kept) - 1, self.copies
        if copies is not None:
            copies = copies.set_axis(number[copies.index])[kept[copies.index]]
        turns = self.banned_turns[kept[self.banned_turns // 2].all(axis=1)]
        sequences = [np.array(arcs) for arcs in self.banned_sequences]

        def renumbered(arcs: Ints) -> Ints:
            return 2 * number[arcs // 2] + arcs % 2

        return replace(
            self,
            tail=self.tail[kept],
            head=self.head[kept],
            forward=self.forward[kept],
            backward=self.backward[kept],
            costs={name: values[kept] for name, values in self.costs.items()},
            column_costs={name: values[kept] for name, values in self.column_costs.items()},
            attributes=self.attributes[kept].reset_index(drop=True),
            shapes=shapes,
            snappable=None if self.snappable is None else self.snappable[kept],
            guessed_speed=None if self.guessed_speed is None else self.guessed_speed[kept],
            row_share=None if self.row_share is None else self.row_share[kept],
            copies=copies,
            banned_turns=renumbered(turns),
            banned_sequences=tuple(
                tuple(renumbered(arcs).tolist()) for arcs in sequences if kept[arcs // 2].all()
            ),
        )
