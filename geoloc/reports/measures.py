"""The measures that planners report, taken from costs and never from drawn rings."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from geoloc.arrays import Floats
from geoloc.errors import InputError, counted
from geoloc.options.declaration import Amounts, split_list
from geoloc.outputs.solutions import Figure
from geoloc.tolerance import slack, within
from geoloc.units import Unit, describe, parse_amount

# NFPA 1710's travel times for the first engine and for the full alarm, and ISO's distance for an engine.
_USUAL_LIMITS: dict[Unit, list[str]] = {"s": ["4min", "8min"], "m": ["1.5mi"], None: []}


@dataclass(frozen=True)
class Limit:
    value: float
    label: str


def read_rings(given: Amounts | None, unit: Unit, option: str = "--rings") -> list[Limit]:
    """Distinct rising limits. Miles and feet keep their unit in the label."""
    if isinstance(given, str) and re.search(r"\d,0\d\d|^\d\d?,\d{3}[a-z ]*$", given):
        raise InputError(
            f'{option} is "{given}", and a comma makes a list. Write a number without one, or a list with a space '
            "after each comma."
        )
    limits = {}
    for text in _USUAL_LIMITS[unit] if given is None else split_list(given):
        value, typed = parse_amount(text, unit, option), str(text).strip().lower()
        is_imperial = typed.endswith(("mi", "ft"))
        limits[value] = f"{typed[:-2].strip()} {typed[-2:]}" if is_imperial else describe(value, unit)
    if given is not None and not limits:
        raise InputError(f"{option} is empty. Give limits such as 4min,8min.")
    return [Limit(value, limits[value]) for value in sorted(limits)]


def service_measures(
    weight: Floats, first: Floats, second: Floats, limits: Sequence[Limit]
) -> dict[str, Any]:
    """`first` and `second` are each point's two earliest arrivals, inf where there is none.

    Shares are of all the demand. The other measures are of the demand that has such an arrival.
    """
    total = weight.sum()

    def share(chosen: np.ndarray) -> float | None:
        return float(weight[chosen].sum() / total) if total else None

    measures: dict[str, Any] = {"weight": float(total), "served_share": share(np.isfinite(first))}
    measures["within"] = [
        {
            "limit": limit.value,
            "share": share(within(first, limit.value)),
            "second_share": share(within(second, limit.value)),
        }
        for limit in limits
    ]
    return measures | _statistics(weight, first, "") | _statistics(weight, second, "second_")


def _statistics(weight: Floats, cost: Floats, prefix: str) -> dict[str, float | None]:
    counts = np.isfinite(cost) & (weight > 0)
    names = [prefix + name for name in ("mean", "p90", "worst")]
    if not counts.any():
        return dict.fromkeys(names)
    order = np.argsort(cost[counts])
    cost, weight = cost[counts][order], weight[counts][order]
    p90 = cost[np.searchsorted(np.cumsum(weight), 0.9 * weight.sum() - slack(weight.sum()))]
    return dict(zip(names, map(float, (cost @ weight / weight.sum(), p90, cost[-1])), strict=True))


def change_measures(weight: Floats, before: Floats, after: Floats) -> dict[str, float]:
    """Who gains and who loses against today."""
    gains, losses = (float(weight[moved].sum()) for moved in (~within(before, after), ~within(after, before)))
    total = float(weight.sum()) or 1.0
    return {
        "gain_weight": gains,
        "gain_share": gains / total,
        "loss_weight": losses,
        "loss_share": losses / total,
    }


def cost_noun(name: str, unit: Unit) -> str:
    """What to call a cost in a label."""
    return {"s": "time", "m": "distance", None: name if name in ("time", "distance") else "cost"}[unit]


def percent(share: float) -> str:
    """A share that reads 100% or 0% only when it is."""
    if 0.995 <= share < 1 - 1e-12:
        return f"{min(share, 0.999):.1%}" if share < 0.9995 else f"{min(share, 0.9999):.2%}"
    if 1e-12 < share <= 0.005:
        return f"{share:.1%}" if share >= 0.0005 else f"{max(share, 0.0001):.2%}"
    return f"{abs(share):.0%}"


def share_in_time(entry: Mapping[str, float]) -> float:
    """The share to show readers for an entry of `within`: the expected one, where there is a spread."""
    return entry.get("expected_share", entry["share"])


def headline_figures(
    measures: dict[str, Any], limits: Sequence[Limit], unit: Unit, noun: str
) -> list[Figure]:
    """The measures in words, each beside today's where `measures` has a `before`."""

    def worded(found: dict[str, Any]) -> dict[str, str]:
        is_expected = "expected_p90" in found
        words = {}
        for limit, entry in zip(limits, found["within"], strict=True):
            words[f"{'Expected within' if is_expected else 'Within'} {limit.label}"] = percent(
                share_in_time(entry)
            )
        if is_expected:
            labels = {"expected_p90": "90% are expected within", "mean": f"Typical {noun}, mean"}
            labels["worst"] = f"Typical {noun}, worst"
        else:
            labels = {"mean": f"Mean {noun}", "p90": "90% are within", "worst": f"Worst {noun}"}
        for key, label in (labels | {"second_mean": "Second site, mean"}).items():
            if found[key] is not None:
                words[label] = describe(found[key], unit)
        if nth := found.get("nth_unit"):
            subject = f"{counted(nth['unit'], 'unit')} there"
            for limit, entry in zip(limits, nth["within"], strict=True):
                words[f"{subject} within {limit.label}"] = percent(share_in_time(entry))
            if nth["mean"] is not None:
                words[f"{subject}, mean {noun}"] = describe(nth["mean"], unit)
        return words | {"Not reached": percent(1 - found["served_share"])}

    now, before = worded(measures), worded(measures["before"]) if "before" in measures else {}
    if {now["Not reached"], before.get("Not reached", "0%")} == {"0%"}:
        del now["Not reached"]
    figures = [Figure(label, value, before.get(label)) for label, value in now.items()]
    changes = (("Better off", measures.get("gain_share")), ("Worse off", measures.get("loss_share")))
    return figures + [Figure(label, percent(share)) for label, share in changes if share]
