"""The options of `location-routing`."""

from typing import Annotated, Any, Literal

from geoloc.errors import InputError
from geoloc.options.declaration import Advanced, Amount, Amounts, Column, Common, Counts, Layer
from geoloc.options.effort import ClockOptions
from geoloc.options.fleet import RoundOptions, VehicleOptions
from geoloc.options.site_rules import CountRangeOptions
from geoloc.options.study import AllocationOptions
from geoloc.options.trade_off import PickOptions


class _DepotOptions(AllocationOptions, heading="Limits"):
    load: Annotated[
        str | None,
        "The demand's column of each customer's load, such as kilograms or pallets. Default: the weight.",
        Column("demand"),
        Common("Load of each customer"),
    ] = None
    capacity: Annotated[
        Amount | None, "The sites' column of the most load that each depot can take, or one number for all."
    ] = None
    setup_cost: Annotated[
        Amount | None,
        "The sites' column of what each depot costs, or one number for all. Give the cost for one day if the "
        "rounds are driven every day. Existing depots cost nothing.",
        Common("Cost of a depot: a column or a number"),
    ] = None
    budget: Annotated[float | None, "The most that the setup costs may add up to."] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check_demand_column("--load", self.load)
        if self.budget is not None and self.setup_cost is None:
            raise InputError("--budget needs --setup-cost, a column of the sites.")


class LocationRoutingOptions(
    _DepotOptions, CountRangeOptions, VehicleOptions, RoundOptions, ClockOptions, PickOptions
):
    """Choose depots and the rounds that vehicles drive from them, at the least total cost.

    Each customer gets one visit, and each round returns to its own depot. With only --existing depots, it plans
    their rounds. The result says how much this saves, compared with choosing the depots first and the rounds later.
    """

    cost_per_km: Annotated[
        float | None,
        "The price of a kilometre, in the currency of the setup costs.",
        Common("Price of a kilometre"),
    ] = None
    cost_per_hour: Annotated[
        float | None,
        "The price of an hour of driving or at stops, in the currency of the setup costs.",
        Common("Price of an hour"),
    ] = None
    stop_time: Annotated[
        Amount | None,
        "How long the vehicle stays at each customer, such as 5min, or the demand's column of those times. "
        "A column is in seconds unless its name ends in _min or _h.",
        Common("Time at each stop"),
    ] = None
    p: Annotated[
        Counts | None,
        "How many depots are open, existing ones included. A range such as 1..6 gives a curve. "
        "Default: whatever costs least.",
        Common("Depots in all"),
    ] = None
    add: Annotated[
        Counts | None, "How many new depots to open beside the existing ones, in place of -p.", Advanced()
    ] = None
    move: Annotated[
        Counts | None,
        "Up to this many existing depots may move to candidates. A range such as 0..4 gives a curve.",
        Advanced(),
    ] = None
    rounds: Annotated[
        int | str | None,
        "The number of rounds from all depots together, or `fewest` for as few as the limits allow. "
        "Default: whatever costs least.",
    ] = None
    demand: Annotated[Layer | None, "The customers. Each row gets one visit.", Common("Customers")] = None
    weight: Annotated[
        str | None, "The demand's column of weights, for the reported means. Default: 1 each.", Advanced()
    ] = None
    matrix: Annotated[
        Any,
        "Your own OD matrix between all the depots and customers, in place of --roads: from_id, to_id and values.",
    ] = None
    cost: Annotated[
        str | None,
        "What a leg costs if no prices are given: time, distance, or a column of the roads or matrix. "
        "Default on roads: time.",
    ] = None
    direction: Annotated[
        Literal["from-site", "to-site"] | None,
        "This has no effect, because a round both leaves its depot and returns.",
    ] = None
    rings: Annotated[
        Amounts | None, "Limits for rings around the depots, such as 10min,20min. Default: none."
    ] = None
    pick: Annotated[
        int | None, "The number, from 0, of the solution that the layers show. Default: the cheapest."
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.is_priced and self.cost is not None:
            raise InputError(
                "The prices say what a leg costs. Leave out --cost, or --cost-per-km and --cost-per-hour."
            )
        if self.is_priced and not (self.cost_per_km or self.cost_per_hour):
            raise InputError("Driving would be free. Give --cost-per-km or --cost-per-hour a price above 0.")

    @property
    def is_priced(self) -> bool:
        return self.cost_per_km is not None or self.cost_per_hour is not None
