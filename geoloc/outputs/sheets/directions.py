"""A round's steps as the lines of a driver's sheet: one for each street that is followed, and one for each stop."""

from dataclasses import dataclass
from itertools import pairwise, zip_longest

import numpy as np
import pandas as pd
import shapely

from geoloc.arrays import Floats
from geoloc.outputs.wording import names_of
from geoloc.text import TEXT
from geoloc.units import describe

_HEADING_METRES = 12.0  # How far along a street its direction is read.
_STRAIGHT, _SLIGHT, _BACK = 25, 45, 170  # Degrees.
U_TURN = "Turn back"


@dataclass(frozen=True)
class Line:
    """What the driver does next. It covers the steps from `first` up to `end`, which are none for a stop."""

    turn: str
    name: str
    doing: str
    seconds: float | None  # Since the round began, when this line is done.
    first: int
    end: int
    is_work: bool = False
    is_stop: bool = False


def directions(steps: pd.DataFrame, shapes: np.ndarray | None, stops: pd.DataFrame | None) -> list[Line]:
    """`steps` and `stops` are one round's rows of those layers, and `shapes` the steps' lines on a plane."""
    stops = pd.DataFrame({"seq": [], "id": []}) if stops is None else stops
    turns, names = _turns(steps, shapes), _names(steps)
    is_tip = (steps["action"] == "tip").to_numpy()
    reached = np.searchsorted(steps["seq"].to_numpy(), stops["seq"].to_numpy(), side="right")
    goes_on = (names[1:] == names[:-1]) & ~is_tip[1:] & ~is_tip[:-1]
    goes_on &= np.isin(turns[1:], ["", "Straight on", "Bear left", "Bear right", U_TURN])
    breaks = np.union1d(np.flatnonzero(~goes_on) + 1, [0, *reached, len(steps)]).astype(np.int64)
    driven = np.append(0, np.cumsum(steps["time_s"])) if "time_s" in steps else None
    waited = np.append(0, np.cumsum(stops["time_s"] if "time_s" in stops else np.zeros(len(stops))))

    def clock(step_count: int, stop_count: int) -> float | None:
        return None if driven is None else float(driven[step_count] + waited[stop_count])

    actions = steps["action"].to_numpy()
    lengths = steps["distance_m"].to_numpy() if "distance_m" in steps else None
    stop_names, lines, done = names_of(stops).tolist(), [], 0
    for first, end in zip_longest(breaks.tolist(), breaks[1:].tolist()):
        while done < len(stops) and reached[done] <= first:
            load = f", load {describe(stops['load'].iloc[done], None)}" if "load" in stops else ""
            doing, name, done = f"Stop {done + 1}{load}", stop_names[done], done + 1
            lines.append(Line("", name, doing, clock(first, done), first, first, is_stop=True))
        if end is None:
            break
        if is_tip[first]:
            lines.append(Line("", names[first], "Empty or refill", clock(end, done), end, end, is_stop=True))
        else:
            doing = _doing(
                actions[first:end], turns[first:end], None if lengths is None else lengths[first:end]
            )
            is_work = "serve" in actions[first:end]
            lines.append(Line(turns[first], names[first], doing, clock(end, done), first, end, is_work))
    return lines


def _names(steps: pd.DataFrame) -> np.ndarray:
    """Without a map, a step that has no name is known only by where it leads."""
    names = steps["name"].astype(TEXT).fillna("").str.strip()
    is_street = "geometry" in steps and steps["edge_id"].notna().any()
    unnamed = "Unnamed street" if is_street else "To " + steps["to_id"].astype(TEXT).fillna("the next stop")
    return np.asarray(names.where(names != "", unnamed), dtype=object)


def _doing(actions: np.ndarray, turns: np.ndarray, lengths: Floats | None) -> str:
    """As "Serve 250 m, turn back, drive 80 m". Where lengths are not known, it counts the segments."""
    parts, begins = [], np.flatnonzero((actions[1:] != actions[:-1]) | (turns[1:] == U_TURN)) + 1
    for first, end in pairwise([0, *begins.tolist(), len(actions)]):
        if first and turns[first] == U_TURN:
            parts.append(U_TURN)
        amount = f" {end - first} segments" if end - first > 1 else ""
        if lengths is not None:
            amount = " " + describe(lengths[first:end].sum(), "m")
        parts.append(("serve" if actions[first] == "serve" else "drive") + amount)
    return ", ".join(parts).capitalize()


def _turns(steps: pd.DataFrame, shapes: np.ndarray | None) -> np.ndarray:
    """How each step begins, in words. A straight line between two stops is no street, and so has no turn."""
    turns = np.full(len(steps), "", dtype=object)
    moves = np.flatnonzero(steps["edge_id"].notna().to_numpy())
    if shapes is not None and len(moves) > 1:
        leaving, arriving = _headings(shapes[moves])
        left = (leaving[1:] - arriving[:-1] + 180) % 360 - 180
        side, size = np.where(left > 0, "left", "right"), np.abs(left)
        turns[moves[1:]] = np.select(
            [size < _STRAIGHT, size < _SLIGHT, size < _BACK],
            ["Straight on", np.char.add("Bear ", side), np.char.capitalize(side)],
            U_TURN,
        )
    else:
        edges, tails, heads = (steps[name].to_numpy()[moves] for name in ("edge_id", "from_id", "to_id"))
        turns[moves[1:][(edges[1:] == edges[:-1]) & (heads[1:] == tails[:-1])]] = U_TURN
    if "forbidden_turn" in steps:
        turns[steps["forbidden_turn"].to_numpy(dtype=bool)] += " (forbidden)"
    return turns


def _headings(shapes: np.ndarray) -> tuple[Floats, Floats]:
    """In degrees from east towards north: as each line sets off, and as it ends."""
    length = shapely.length(shapes)
    near = np.minimum(_HEADING_METRES, length / 2)
    start, early, late, end = (
        shapely.bounds(shapely.line_interpolate_point(shapes, along))[:, :2]
        for along in (0, near, length - near, length)
    )
    leaving, arriving = (np.degrees(np.arctan2(way[:, 1], way[:, 0])) for way in (early - start, end - late))
    return leaving, arriving
