"""What driving, serving, turning and tipping take of each of a network's costs."""

from dataclasses import dataclass

import numpy as np

from geoloc.arrays import Bools, Floats
from geoloc.errors import InputError
from geoloc.inputs.files.cells import to_amounts
from geoloc.inputs.files.headers import find_column
from geoloc.inputs.speeds import parse_speed
from geoloc.options.routing.postman import PostmanOptions
from geoloc.roads.network import Cost, Network, match_cost, usual_cost
from geoloc.solvers.postman import Costs
from geoloc.study.site_columns import read_times
from geoloc.units import Unit, parse_amount, parse_quantity


@dataclass(frozen=True)
class Measure:
    """A cost of driving and of serving."""

    cost: Cost
    arcs: Costs


def cost_names(network: Network, options: PostmanOptions) -> list[str]:
    """Every column of numbers in an edge list is a cost, but for those that the options give another meaning."""
    names = list(network.segments.costs)
    columns = (options.load, options.serve_time, options.priority, options.required)
    taken = {column.partition("=")[0].lower() for column in columns if column}
    others = [name for name in names if name.lower() not in taken]
    return names if network.has_geometry or not others else others


def chosen_cost(network: Network, options: PostmanOptions) -> Cost:
    return network.cost(options.cost or usual_cost(cost_names(network, options), network.segments.source))


class Measures:
    """The measures of one job, each made once. `objective` is the cost that is minimised."""

    def __init__(self, network: Network, options: PostmanOptions, objective: Cost, required: Bools) -> None:
        self._network, self._options, self._objective, self._required = network, options, objective, required
        legal = network.legal.reshape(-1, 2)
        self._is_open = legal | legal[:, ::-1] if options.ignore_oneway else legal
        self.time, self.distance = self._cost_in("s"), self._cost_in("m")
        # Where no column is known to hold seconds, a cost with no unit stands for the time.
        self._timed = self.time or (objective if objective.unit is None else None)
        self._speed, self._made = self._serving_speed(), dict[str, Measure]()
        for flag, given in (("--serve-time", options.serve_time), ("--tip-time", options.tip_time)):
            if given is not None and self._timed is None:
                raise InputError(
                    f"{flag} needs each street's driving time. Give {network.segments.source} a column time_s."
                )

    def _cost_in(self, unit: Unit) -> Cost | None:
        """The network's time in seconds or distance in metres, if it has that."""
        segments = self._network.segments
        usual = match_cost("time" if unit == "s" else "distance", segments.costs)
        names = [
            name for name in cost_names(self._network, self._options) if segments.units.get(name) == unit
        ]
        return self._network.cost(usual if usual in names else names[0]) if names else None

    def _serving_speed(self) -> float | None:
        """In metres a second."""
        given = self._options.serve_speed
        if given is None:
            return None
        speed = parse_speed(given, self._options.speed_unit or "kmh")
        if speed is None:
            raise InputError(
                f'--serve-speed: cannot read "{given}". Give a speed above 0, such as 8km/h or 5mph.'
            )
        if not (self.time and self.distance):
            raise InputError(
                f"--serve-speed needs each street's length and time. Give {self._network.segments.source} the "
                "columns distance_m and time_s."
            )
        return speed / 3.6

    def of(self, cost: Cost) -> Measure:
        if cost.name not in self._made:
            self._made[cost.name] = Measure(cost, self._costs(cost))
        return self._made[cost.name]

    def _costs(self, cost: Cost) -> Costs:
        options = self._options
        is_time = cost.unit == "s" or (self._timed is not None and self._timed.name == cost.name)
        transit = serving = np.where(self._is_open, cost.arcs.reshape(-1, 2), np.inf)
        if self._speed and cost.unit == "s" and self.distance:  # Serving is never faster than driving.
            serving = np.maximum(transit, self.distance.arcs.reshape(-1, 2) / self._speed)
        if options.serve_time is not None and is_time:
            times = read_times(options.serve_time, cost.unit, "--serve-time", self.per_pass)
            serving = np.where(self._is_open & self._required[:, None], np.reshape(times, (-1, 1)), transit)
        tip = parse_amount(options.tip_time or 0, cost.unit, "--tip-time") if is_time else 0.0
        if cost.name != self._objective.name:
            return Costs(transit, serving, tip)
        u_turn = parse_amount(options.u_turn_cost or 0, cost.unit, "--u-turn-cost")
        crossing = parse_amount(options.cross_turn_cost or 0, cost.unit, "--cross-turn-cost")
        return Costs(transit, serving, tip, u_turn, crossing)

    def per_pass(self, name: str, option: str) -> Floats:
        """A column of amounts for whole streets, as each pass's share. Streets that are not served need none."""
        segments, required = self._network.segments, self._required
        cells = segments.attributes[find_column(segments.attributes, name, segments.source, option)]
        ids, amounts = segments.attributes["edge_id"].to_numpy(), np.zeros(len(required))
        amounts[required] = to_amounts(cells[required], segments.source, ids[required], user=option)
        passes = np.maximum(self._is_open.sum(axis=1), 1) if self._options.both_sides else 1
        return amounts * (1.0 if segments.row_share is None else segments.row_share) / passes

    @property
    def duration(self) -> Measure:
        """What `--max-round` limits: the objective, unless its unit asks for another. With no limit, the time."""
        objective, given = self._objective, self._options.max_round
        if given is None:
            return self.of(self.time if self.time and objective.unit != "s" else objective)
        unit = parse_quantity(given, "--max-round").unit
        other = {"s": self.time, "m": self.distance, None: None}[unit]
        return self.of(other if other and unit != objective.unit else objective)

    @property
    def max_duration(self) -> float:
        given = self._options.max_round
        return np.inf if given is None else parse_amount(given, self.duration.cost.unit, "--max-round")
