"""The `evaluate` command."""

from dataclasses import replace

import numpy as np

from geoloc import limits
from geoloc.arrays import Bools, Ints
from geoloc.errors import InfeasibleError, InputError, counted, few
from geoloc.options.command import command
from geoloc.options.declaration import Amounts, split_list
from geoloc.options.location.evaluate import FULL_ALARM, EvaluateOptions
from geoloc.outputs.result import Result
from geoloc.reports.siting import Siting
from geoloc.study.site_columns import read_units
from geoloc.study.study import Study, open_study


@command(EvaluateOptions)
def evaluate(options: EvaluateOptions) -> Result:
    threshold = (
        (options.rings, "--rings") if options.rings is not None and split_list(options.rings) else None
    )
    if options.without is not None and options.existing is None:
        options = _sites_as_existing(options)
    study = open_study(
        options, threshold=threshold, invent_sites=False, large_from=limits.SMALL_MATRIX_VALUES
    )
    open_sites = np.flatnonzero(~_closing(study, options.without))
    units, nth_unit = _read_units(study, open_sites, options)
    siting = Siting(study, units=units, nth_unit=nth_unit)
    layers = {}
    site_columns: dict[str, np.ndarray] = {}
    if siting.limits:
        site_columns["cover_lost"] = siting.cover_lost(open_sites)
        if siting.drawer.on_roads:
            layers["streets"] = lambda: siting.drawer.streets(open_sites, siting.limits)
    if units is not None:
        site_columns["units"] = units[open_sites]
    solution = siting.solution(open_sites, site_columns=site_columns, layers=layers)
    setting = siting.setting("Modelled coverage", with_candidates=False)
    return setting.result("evaluate", [replace(solution, status="optimal")])


def _sites_as_existing(options: EvaluateOptions) -> EvaluateOptions:
    """With one layer of sites, and some of them to close, that layer is today's."""
    if options.sites is None:
        raise InputError("--without closes some of today's sites. Give them with --existing.")
    return replace(
        options,
        existing=options.sites,
        existing_layer=options.sites_layer,
        existing_crs=options.sites_crs,
        existing_xy=options.sites_xy,
        sites=None,
    )


def _closing(study: Study, without: Amounts | None) -> Bools:
    """The sites that `--without` names."""
    sites, existing = study.sites.places, study.sites.existing
    closing = np.zeros(len(sites), dtype=bool)
    if without is None:
        return closing
    # Ids that the two files share have been given a prefix, which the user need not know of.
    today, rows = study.sites.parts[-1]
    row_of = dict(zip(today.ids, rows, strict=True)) | {
        sites.ids[row]: row for row in np.flatnonzero(existing)
    }
    names = (
        [without] if isinstance(without, str) and without in row_of else list(map(str, split_list(without)))
    )
    unknown = [name for name in names if name not in row_of]
    if unknown or not names:
        raise InputError(
            f'--without is "{without}", but {today.name} has no site {few(unknown) or "of that id"}. '
            f"Give ids of today's sites, such as {few(today.ids, 3)}."
        )
    closing[[row_of[name] for name in names]] = True
    if closing.all():
        raise InfeasibleError(
            f"--without closes all {counted(len(sites), 'site')}. At least 1 must stay open."
        )
    return closing


def _read_units(study: Study, open_sites: Ints, options: EvaluateOptions) -> tuple[Ints | None, int]:
    """The units at each site, if they are asked about, and which of them to arrive is reported."""
    if options.units is None and options.nth_unit is None:
        return None, 0
    units = read_units(study.sites, options.units)
    if len(empty := open_sites[units[open_sites] == 0]):
        raise InputError(
            f"--units is 0 for {counted(len(empty), 'site')} (ids {few(study.sites.places.ids[empty])}). "
            "Give each open site a unit, or close those with --without."
        )
    total = int(units[open_sites].sum())
    if options.nth_unit is None:
        return units, min(FULL_ALARM, total)
    if not 1 <= options.nth_unit <= total:
        raise InputError(
            f"--nth-unit is {options.nth_unit}, but the open sites have {counted(total, 'unit')}. "
            f"Give a number from 1 to {total}, or more units with --units."
        )
    return units, options.nth_unit
