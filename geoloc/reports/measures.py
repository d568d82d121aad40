"""The measures that planners report, taken from costs and never from drawn rings."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from geoloc.arrays import Floats
from geoloc.errors import InputError
from geoloc.options.declaration import Amounts, split_list
from geoloc.outputs.solutions import Figure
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

    def share(within: np.ndarray) -> float | None:
        return float(weight[within].sum() / total) if total else None

    measures: dict[str, Any] = {"weight": float(total), "served_share": share(np.isfinite(first))}
    measures["within"] = [
        {
            "limit": limit.value,
            "share": share(first <= limit.value),
            "second_share": share(second <= limit.value),
        }
        for limit in limits
    ]
    return measures | _spread(weight, first, "") | _spread(weight, second, "second_")


def _spread(weight: Floats, cost: Floats, prefix: str) -> dict[str, float | None]:
    counts = np.isfinite(cost) & (weight > 0)
    names = [prefix + name for name in ("mean", "p90", "worst")]
    if not counts.any():
        return dict.fromkeys(names)
    order = np.argsort(cost[counts])
    cost, weight = cost[counts][order], weight[counts][order]
    p90 = cost[np.searchsorted(np.cumsum(weight), 0.9 * weight.sum() * (1 - 1e-12))]
    return dict(zip(names, map(float, (cost @ weight / weight.sum(), p90, cost[-1])), strict=True))


def change_measures(weight: Floats, before: Floats, after: Floats) -> dict[str, float]:
    """Who gains and who loses against today."""
    gains, losses = (float(weight[moved].sum()) for moved in (after < before, after > before))
    total = float(weight.sum()) or 1.0
    return {
        "gain_weight": gains,
        "gain_share": gains / total,
        "loss_weight": losses,
        "loss_share": losses / total,
    }


def district_table(
    groups: pd.Series,
    weight: Floats,
    arrivals: Floats,
    before: Floats | None,
    limits: Sequence[Limit],
    unit: Unit,
) -> pd.DataFrame:
    """A row of measures for each value of a demand column. `arrivals` has rows for the first and second."""
    suffix, rows = f"_{unit}" if unit else "_cost", []
    labels = groups.astype("string").fillna("(blank)")
    for label, members in sorted(labels.groupby(labels).indices.items()):
        row: dict[str, Any] = {"district": label, "weight": float(weight[members].sum())}
        for prefix, costs in (("", arrivals), ("before_", before)):
            if costs is not None:
                found = service_measures(weight[members], costs[0, members], costs[1, members], limits)
                for limit, within in zip(limits, found["within"], strict=True):
                    row[f"{prefix}share_within_{limit.label.replace(' ', '')}"] = within["share"]
                row |= {
                    f"{prefix}{name}{suffix}": found[name] for name in ("mean", "p90", "worst", "second_mean")
                }
        if before is not None:
            change = change_measures(weight[members], before[0, members], arrivals[0, members])
            row |= {name: change[name] for name in ("gain_share", "loss_share")}
        rows.append(row)
    return pd.DataFrame(rows)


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


def headline_figures(
    measures: dict[str, Any], limits: Sequence[Limit], unit: Unit, noun: str
) -> list[Figure]:
    """The measures in words, each beside today's where `measures` has a `before`."""

    def worded(found: dict[str, Any]) -> dict[str, str]:
        words = {
            f"Within {k.label}": percent(w["share"]) for k, w in zip(limits, found["within"], strict=True)
        }
        names = {"mean": f"Mean {noun}", "p90": "90% are within", "worst": f"Worst {noun}"}
        for key, label in (names | {"second_mean": "Second site, mean"}).items():
            if found[key] is not None:
                words[label] = describe(found[key], unit)
        return words | {"Not reached": percent(1 - found["served_share"])}

    now, before = worded(measures), worded(measures["before"]) if "before" in measures else {}
    if {now["Not reached"], before.get("Not reached", "0%")} == {"0%"}:
        del now["Not reached"]
    figures = [Figure(label, value, before.get(label)) for label, value in now.items()]
    changes = (("Better off", measures.get("gain_share")), ("Worse off", measures.get("loss_share")))
    return figures + [Figure(label, percent(share)) for label, share in changes if share]
