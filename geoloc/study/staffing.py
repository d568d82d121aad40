"""The sites of a simulation, and how many units stand at each in the plan and in the one it is compared with."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geoloc.arrays import Bools, Floats, Ints
from geoloc.errors import InputError, counted, few
from geoloc.inputs.files.cells import to_numbers
from geoloc.inputs.files.headers import match_column
from geoloc.inputs.places import Places, read_places
from geoloc.options.declaration import Amount
from geoloc.options.location.simulate import SimulateOptions
from geoloc.outputs.result import Result, read_result
from geoloc.paths import user_path
from geoloc.study.gather import EXISTING_PREFIX, Sites, gather_sites, merge_sites
from geoloc.study.travel import Travel

_UNIT_OPTIONS = {"units", "busy_share"}  # With these, a command counts or places units.
_MOST_UNITS = 1_000  # At one site. More means that the wrong column was named.


@dataclass(frozen=True)
class Staffing:
    """A site with no units is not open in that plan."""

    sites: Sites
    units: Ints
    before: Ints | None  # None if there is nothing to compare with.
    before_is_today: bool


@dataclass(frozen=True)
class _Source:
    """A file of sites or a stored plan."""

    places: Places
    rows: Ints  # Of its sites, in the list of all.
    is_plan: bool = False
    has_own_units: bool = False  # Whether its command placed or counted them, in a column `units`.


def read_staffing(travel: Travel, demand: Places, options: SimulateOptions) -> Staffing:
    if options.plan is None:
        sites = gather_sites(travel, demand, options, invent=False)
        sources = [_Source(*part) for part in sites.parts]
    else:
        sites, sources = _with_plan(travel, demand, options)
    proposal, baseline = sources[0], sources[-1]
    reader = _UnitReader(len(sites.places), sources, travel.notes)
    reader.check(options.units, "--units")
    reader.check(options.before_units, "--before-units")
    if options.units is None:
        reader.note_unused_column()

    units = reader.read(sources, options.units, "--units")
    if proposal.is_plan:
        units[~np.isin(np.arange(len(units)), proposal.rows)] = 0
    before = None
    if options.before_units is not None:
        is_own_column = not proposal.is_plan and match_column(
            proposal.places.frame, str(options.before_units)
        )
        chosen = sources if is_own_column else [baseline]
        chosen = [replace(source, has_own_units=False) for source in chosen]
        before = reader.read(chosen, options.before_units, "--before-units")
    elif len(sources) > 1:
        before = reader.read([baseline], options.units, "--units")
    for flag, counts in (("--units", units), ("--before-units", before)):
        if counts is not None and not counts.any():
            raise InputError(f"No site has a unit. Give {flag} a column or a number that is above 0.")
    is_today = options.existing is not None and before is not None and not before[~sites.existing].any()
    return Staffing(sites, units, before, is_today)


def _with_plan(travel: Travel, demand: Places, options: SimulateOptions) -> tuple[Sites, list[_Source]]:
    plan, existing = _read_plan(options.plan, "--plan", travel, options)
    if options.before_plan is not None:
        baseline, _ = _read_plan(options.before_plan, "--before-plan", travel, options)
    elif options.existing is not None:
        today = gather_sites(travel, demand, options, invent=False).places
        baseline = _Source(today, np.arange(len(today)))
    else:
        return Sites(plan.places, existing, ((plan.places, plan.rows),)), [plan]
    # The plan's own run may have renamed today's sites, to tell them from its candidates.
    ids = baseline.places.ids
    is_renamed = pd.Index(EXISTING_PREFIX + ids).isin(plan.places.ids) & (not baseline.is_plan)
    renamed = replace(baseline.places, ids=np.where(is_renamed, EXISTING_PREFIX + ids, ids))
    sites = merge_sites(renamed, plan.places, travel)
    return sites, [
        replace(source, rows=rows) for source, (_, rows) in zip((plan, baseline), sites.parts, strict=True)
    ]


def _read_plan(given: object, option: str, travel: Travel, options: SimulateOptions) -> tuple[_Source, Bools]:
    """The sites of the solution that a result shows, without its measures, and which of them exist today."""
    result = given if isinstance(given, Result) else read_result(str(given))
    name = f"the {option.removeprefix('--')}" if result is given else user_path(str(given)).absolute().name
    layer = result.chosen.sites if result.solutions else None
    if layer is None or not len(layer):
        raise InputError(
            f"{name} is a result of {result.command}, and has no sites. "
            f"Give {option} the folder of a command that chooses sites, such as max-cover."
        )
    wanted = (
        "id",
        "name",
        "geometry",
        "existing",
        "units",
        options.units,
        options.before_units,
        options.turnout,
    )
    columns = dict.fromkeys(filter(None, (match_column(layer, str(column)) for column in wanted)))
    places = read_places(layer[list(columns)], "sites", travel.notes, needs_crs=not travel.by_id)
    # Otherwise a column of this name is an attribute of the user's, which the plan took no notice of.
    has_own_units = "units" in layer and not _UNIT_OPTIONS.isdisjoint(result.record.get("options", {}))
    existing = places.flags("existing", option) if "existing" in layer else np.zeros(len(places), dtype=bool)
    places = replace(places, name=name, frame=places.frame.drop(columns="existing", errors="ignore"))
    return _Source(places, np.arange(len(places)), True, has_own_units), existing


@dataclass(frozen=True)
class _UnitReader:
    site_count: int
    sources: list[_Source]
    notes: list[str]

    def check(self, given: Amount | None, option: str) -> None:
        """Refuse what is neither a number nor a column of any source."""
        if given is None or any(match_column(source.places.frame, str(given)) for source in self.sources):
            return
        number = pd.to_numeric(given, errors="coerce")
        if np.isnan(number):
            self.sources[-1].places.column(str(given), option)
        if not 0 <= number <= _MOST_UNITS or number % 1:
            raise InputError(f"{option} is {given}. Give a column, or a whole number up to {_MOST_UNITS}.")

    def note_unused_column(self) -> None:
        for source in self.sources:
            if not source.has_own_units and (column := match_column(source.places.frame, "units")):
                self.notes.append(
                    f'Each site of {source.places.name} has one unit, whatever its column "{column}" says. '
                    f"To use that column, give --units {column}."
                )

    def read(self, sources: list[_Source], given: Amount | None, option: str) -> Ints:
        """The units at the sources' sites, from the first source that says. Other sites have none."""
        units = np.full(self.site_count, np.nan)
        for source in reversed(sources):
            values = self._values(source, "units" if source.has_own_units else given, option)
            units[source.rows] = np.where(np.isnan(values), units[source.rows], values)
        for source in sources:
            if (unknown := np.isnan(units[source.rows])).any():
                units[source.rows[unknown]] = 1
                self.notes.append(
                    f'{source.places.name} gives no "{given}" for {counted(int(unknown.sum()), "site")} '
                    f"(ids {few(source.places.ids[unknown])}). One unit stands at each."
                )
        return np.nan_to_num(units).astype(np.int64)

    @staticmethod
    def _values(source: _Source, given: Amount | None, option: str) -> Floats:
        """NaN where the source does not say, as a plan does not for a site that it opened."""
        places = source.places
        if given is None:
            return np.ones(len(places))
        column = match_column(places.frame, str(given))
        if column is None:
            return np.full(len(places), pd.to_numeric(given, errors="coerce"), dtype=np.float64)
        if source.is_plan:
            values = to_numbers(places.frame[column], places.name, ids=places.ids)
        else:
            values = places.numbers(column, option)
        if (wrong := (values % 1 > 0) | (values < 0) | (values > _MOST_UNITS)).any():
            raise InputError(
                f'{places.name}: "{column}" is not a whole number up to {_MOST_UNITS} in '
                f"{counted(int(wrong.sum()), 'row')} (ids {few(places.ids[wrong])}). {option} counts vehicles."
            )
        return values
