"""Reading the options about vehicles and their rounds."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geoloc.arrays import Bools, Floats, Ints
from geoloc.errors import InputError, counted
from geoloc.inputs.files.cells import to_numbers
from geoloc.inputs.filters import matches
from geoloc.options.declaration import split_list
from geoloc.options.routing.postman import PostmanOptions
from geoloc.roads.network import Network
from geoloc.solvers.street_rounds import Crews
from geoloc.study.streets.job import street_column
from geoloc.study.streets.junctions import find_junctions
from geoloc.study.streets.measures import Measure, Measures

_MOST_CLASSES = 20


@dataclass(frozen=True)
class Fleet:
    """The solver's crews, with the user's names for what they number."""

    crews: Crews
    depot_ids: dict[int, str]  # By node.
    tip_ids: dict[int, str]
    classes: list[str]
    has_load: bool


def read_fleet(
    network: Network,
    options: PostmanOptions,
    measures: Measures,
    objective: Measure,
    required: Bools,
    notes: list[str],
) -> Fleet:
    if options.cross_turn_cost is not None and not network.has_geometry:
        raise InputError(
            f"--cross-turn-cost needs the streets' directions, and {network.segments.source} has no geometry."
        )
    depots = find_junctions(network, options.depots, "depots", options, notes)
    tips = find_junctions(network, options.tips, "tips", options, notes)
    priority, classes = _priorities(network, options.priority, required, notes)
    load, edges = _loads(network, options, measures), np.arange(len(required))
    crews = Crews(
        duration=measures.duration.arcs,
        load=np.zeros(len(edges)) if load is None else load,
        depots=np.array(list(depots), dtype=np.int64),
        tips=np.array(list(tips), dtype=np.int64),
        returns_empty=options.return_empty,
        vehicle_capacity=options.most_load,
        max_duration=measures.max_duration,
        max_stops=options.max_stops or np.inf,
        rounds=options.round_count() if options.makes_rounds else 1,
        round_cost=options.cost_per_round(objective.cost.unit),
        max_extra=options.extra_share(has_geometry=network.has_geometry),
        priority=priority,
        needs_depot=options.makes_rounds,
        midpoints=network.point_at(edges, np.full(len(edges), 0.5)) if network.has_geometry else None,
    )
    return Fleet(crews, depots, tips, classes, load is not None)


def _loads(network: Network, options: PostmanOptions, measures: Measures) -> Floats | None:
    if options.load is not None:
        return measures.per_pass(options.load, "--load")
    if options.load_per_km is None:
        return None
    if measures.distance is None:
        raise InputError(
            f"--load-per-km needs each street's length. Give {network.segments.source} a column distance_m."
        )
    lengths = np.where(network.legal, measures.distance.arcs, 0).reshape(-1, 2).max(axis=1)
    return np.asarray(lengths * options.load_per_km / 1000)


def _priorities(
    network: Network, rule: str | None, required: Bools, notes: list[str]
) -> tuple[Ints | None, list[str]]:
    """Each street's class, from 0, and the classes' names. Streets with no class of their own come last."""
    if rule is None:
        return None, []
    name, equals, listed = rule.partition("=")
    cells = street_column(network, name.strip(), "--priority")[: len(required)]
    if equals:
        names = [str(value) for value in split_list(listed)]
        members = [matches(f"{name}={value}", lambda *_: cells, "--priority", notes) for value in names]
    else:
        ids = network.segments.attributes["edge_id"].to_numpy()
        numbers = np.full(len(required), np.nan)
        try:
            numbers[required] = to_numbers(cells[required], network.segments.source, ids=ids[required])
        except InputError as error:
            raise InputError(
                f"{error} For classes with names, give --priority {name}=first,second."
            ) from None
        values = np.unique(numbers[~np.isnan(numbers)])
        if len(values) > _MOST_CLASSES:
            raise InputError(
                f'--priority "{name}" has {len(values):,} different values. Give a column with up to '
                f"{_MOST_CLASSES} classes, such as 1, 2 and 3."
            )
        if blank := int((pd.isna(numbers) & required).sum()):
            notes.append(f'--priority: "{name}" is blank for {counted(blank, "street")}, which come last.')
        names, members = [f"{value:g}" for value in values], [numbers == value for value in values]
    priority = np.argmax([*members, np.ones(len(required), dtype=bool)], axis=0)
    return priority, [*names, "other"]
