"""A round's map as SVG, which prints sharply and needs no script."""

from collections.abc import Iterator, Sequence
from html import escape

import numpy as np
import shapely

from geoloc.arrays import Bools, Floats
from geoloc.outputs.sheets.directions import Line

_WIDTH, _MOST_HEIGHT, _LEAST_HEIGHT, _MARGIN = 1000, 1050, 400, 45
_LEAST_SPAN = 300.0  # In metres of Web Mercator.
_CELL = 8  # Labels keep apart by taking up cells of this many units.
_LETTER_WIDTH = 5.6
_LEAST_ARROW_LENGTH = 25


class Sketch:
    """The frame fits the streets that are served, or else the whole round."""

    def __init__(self, shapes: np.ndarray, serves: Bools) -> None:
        bounds = shapely.total_bounds(shapes[serves] if serves.any() else shapes)
        span = np.maximum(bounds[2:] - bounds[:2], _LEAST_SPAN)
        self._scale = float(((np.array([_WIDTH, _MOST_HEIGHT]) - 2 * _MARGIN) / span).min())
        self._size = np.array([_WIDTH, max(round(span[1] * self._scale) + 2 * _MARGIN, _LEAST_HEIGHT)])
        self._centre = (bounds[:2] + bounds[2:]) / 2
        half = self._size / self._scale / 2
        self._frame = shapely.box(*(self._centre - half), *(self._centre + half))
        self._shapes, self._serves = self._on_paper(shapes), serves
        self._taken: set[tuple[int, int]] = set()

    def _on_paper(self, shapes: np.ndarray) -> np.ndarray:
        scale = np.array([self._scale, -self._scale])
        return np.asarray(shapely.transform(shapes, lambda xy: (xy - self._centre) * scale + self._size / 2))

    def svg(self, lines: Sequence[Line], colour: str, roads: shapely.STRtree | None) -> str:
        shapes = self._shapes
        around = shapes[:0] if roads is None else self._on_paper(roads.geometries[roads.query(self._frame)])
        work = self._serves if self._serves.any() else ~self._serves
        ends = shapely.get_coordinates(shapes[[0, -1]])[[0, -1]]
        marks = [
            *self._mark(ends[0], "S", "end"),
            *(self._mark(ends[1], "F", "end") if np.hypot(*(ends[1] - ends[0])) > 1 else ()),
            *self._stops(lines),
        ]
        labels = [*self._numbers(lines), *self._names(lines)]
        return (
            f'<svg viewBox="0 0 {_WIDTH} {self._size[1]}" role="img" aria-label="Map of the round" '
            f'style="color:{colour}"><path class="road" d="{self._path(around)}"/>'
            f'<path class="work" d="{self._path(shapes[work])}"/>'
            f'<path class="transit" d="{self._path(shapes[~work])}"/>{"".join(labels + marks)}</svg>'
        )

    def _path(self, shapes: np.ndarray) -> str:
        seen = shapely.get_parts(shapely.clip_by_rect(shapes, 0, 0, *self._size))
        xy, owner = shapely.get_coordinates(shapely.simplify(seen, 0.5), return_index=True)
        begins = np.diff(owner, prepend=-1) > 0
        points = zip(begins.tolist(), xy.round().astype(np.int64).tolist(), strict=True)
        return "".join(f"{'M' if begins else ' '}{x} {y}" for begins, (x, y) in points)

    def _claim(self, points: Floats) -> bool:
        """Take the room round these points for a label, unless it is off the map or another label has it."""
        corners = points[:, None] + np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]]) * _CELL / 2
        cells = {(x, y) for x, y in (corners.reshape(-1, 2) // _CELL).astype(np.int64).tolist()}
        if cells & self._taken or not ((points > 0) & (points < self._size)).all():
            return False
        self._taken |= cells
        return True

    def _mark(self, xy: Floats, text: str, kind: str) -> Iterator[str]:
        self._claim(xy + np.array([[-6, -6], [6, 6], [-6, 6], [6, -6]]))
        place = f"translate({xy[0]:.0f} {xy[1]:.0f})"
        yield f'<g class="{kind}" transform="{place}"><circle r="11"/><text>{text}</text></g>'

    def _stops(self, lines: Sequence[Line]) -> Iterator[str]:
        for number, line in enumerate(lines, start=1):
            if line.is_stop:
                xy = shapely.get_coordinates(self._shapes[max(line.end - 1, 0)])[-1 if line.end else 0]
                yield from self._mark(xy, str(number), "stop")

    def _along(self, line: Line, share: float) -> tuple[Floats, Floats, float]:
        """A point on a line of the sheet, the direction there, and the line's length."""
        path = shapely.linestrings(shapely.get_coordinates(self._shapes[line.first : line.end]))
        length = float(shapely.length(path))
        before, after = shapely.get_coordinates(
            shapely.line_interpolate_point(path, np.clip(share * length + np.array([-3, 3]), 0, length))
        )
        return (before + after) / 2, (after - before) / max(np.hypot(*(after - before)), 1e-9), length

    def _numbers(self, lines: Sequence[Line]) -> Iterator[str]:
        """An arrow with the line's number, on the right of the street, where there is room."""
        numbered = [(number, line) for number, line in enumerate(lines, start=1) if not line.is_stop]
        for number, line in sorted(numbered, key=lambda pair: not pair[1].is_work):
            xy, way, length = self._along(line, 0.3)
            beside = xy + 13 * np.array([-way[1], way[0]])
            room = np.vstack([xy, beside + np.array([[-5, 0], [5, 0]])])
            if length >= _LEAST_ARROW_LENGTH and self._claim(room):
                angle = np.degrees(np.arctan2(way[1], way[0]))
                place = f"translate({xy[0]:.0f} {xy[1]:.0f}) rotate({angle:.0f})"
                yield f'<path class="arrow" transform="{place}" d="M6 0-5 5-2 0-5-5z"/>'
                yield f'<text class="number" x="{beside[0]:.0f}" y="{beside[1]:.0f}">{number}</text>'

    def _names(self, lines: Sequence[Line]) -> Iterator[str]:
        named = {"Unnamed street"}
        for line in sorted(lines, key=lambda line: line.first - line.end):
            if line.is_stop or line.name in named or not line.turn:
                continue
            xy, way, length = self._along(line, 0.65)
            way, half = way if way[0] >= 0 else -way, _LETTER_WIDTH * len(line.name) / 2
            middle = xy + 9 * np.array([way[1], -way[0]])
            if length > 1.5 * half and self._claim(middle + np.arange(-half, half, _CELL)[:, None] * way):
                named.add(line.name)
                angle = np.degrees(np.arctan2(way[1], way[0]))
                place = f"translate({middle[0]:.0f} {middle[1]:.0f}) rotate({angle:.0f})"
                yield f'<text class="name" transform="{place}">{escape(line.name)}</text>'
