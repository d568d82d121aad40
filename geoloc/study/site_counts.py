"""How many sites are open, and which existing ones may move or close: one scenario, or several for a curve."""

import itertools
import re
from dataclasses import dataclass, replace

import numpy as np

from geoloc.arrays import Bools
from geoloc.errors import InfeasibleError, InputError, counted
from geoloc.inputs.files.headers import match_column
from geoloc.options.declaration import Counts, split_list
from geoloc.options.site_rules import CountOptions, CountRangeOptions
from geoloc.solvers.sites import Relocation, SiteRules
from geoloc.study.gather import rows_of
from geoloc.study.study import Study


@dataclass(frozen=True)
class Scenarios:
    """The site rules for each value of the number that varies, in rising order."""

    rules: dict[int, SiteRules]
    varies_moves: bool = False  # Otherwise the values are numbers of open sites.

    @property
    def is_curve(self) -> bool:
        return len(self.rules) > 1

    @property
    def first(self) -> SiteRules:
        return self.rules[min(self.rules)]

    @property
    def last(self) -> SiteRules:
        return self.rules[max(self.rules)]


def read_scenarios(
    study: Study,
    rules: SiteRules,
    options: CountOptions | CountRangeOptions,
    *,
    may_leave_count: bool = False,
) -> Scenarios:
    """Narrow the rules to what `-p`, `--add`, `--move`, `--close` and `--keep` ask for.

    With `may_leave_count`, a run that gives none of them opens as many sites as help.
    """
    relocates = options.move is not None or options.close is not None
    is_counted = options.p is not None or options.add is not None
    if may_leave_count and not is_counted and not relocates:
        return Scenarios({0: rules})
    if (options.p is not None and options.add is not None) or not (is_counted or relocates):
        raise InputError("Say how many sites with one of -p N (all that are open) and --add N (new ones).")
    total = len(rules.kept)
    option, given = ("--add", options.add) if options.p is None else ("-p", options.p)
    numbers = _read_range(given, option, total)
    moves, closures = _read_range(options.move, "--move", total), _read_range(options.close, "--close", total)
    ranges = {option: numbers, "--move": moves, "--close": closures}
    if len(varied := [flag for flag, values in ranges.items() if len(values) > 1]) > 1:
        raise InputError(f"Both {varied[0]} and {varied[1]} have several values. Vary one at a time.")
    if option == "-p" and len(closures) > 1:
        raise InputError("A range of --close changes the number of sites, which -p fixes. Use --add instead.")
    movable = (
        _movable(study, options, max(moves), max(closures)) if relocates else np.zeros(total, dtype=bool)
    )
    scenarios = {}
    for number, move, closed in itertools.product(numbers, moves, closures):
        count = _count(study, option, number, closed)
        one = rules.with_count(count)
        if move or closed:
            one = replace(one, kept=rules.kept & ~movable, relocation=Relocation(movable, move, closed))
        scenarios[move if len(moves) > 1 else count] = one
    return Scenarios(dict(sorted(scenarios.items())), varies_moves=len(moves) > 1)


def _read_range(given: Counts | None, option: str, total: int) -> list[int]:
    """One number, a list, or a range as in 3..12, in rising order. By default 0."""
    if given is None:
        return [0]
    numbers: set[int] = set()
    for part in split_list(given) or [""]:
        if not (match := re.fullmatch(r"(\d+)(?:\s*\.\.\s*(\d+))?", str(part), re.ASCII)):
            raise InputError(
                f'{option}: cannot read "{given}". Give a whole number, or a range such as 3..12.'
            )
        low, high = sorted(int(end) for end in (match[1], match[2] or match[1]))
        # Nothing lies between the number of sites and a slip such as 1..1000000000, but its end is still checked.
        numbers.update(range(low, min(high, total) + 1), [high])
    return sorted(numbers)


def _count(study: Study, option: str, number: int, closed: int) -> int:
    """The number of open sites, if it can be had."""
    existing = study.sites.existing
    staying, available = int(existing.sum()) - closed, len(existing) - closed
    count = number if option == "-p" else staying + number
    if count < staying:
        raise InfeasibleError(
            f"-p is {count}, but {staying} existing sites stay open: {staying - count} too many. "
            f"Give -p {staying} or more, use --add, or let sites go with --close."
        )
    if count < 1:
        cause = f"--close is {closed}, which leaves no site" if closed else f"{option} is 0"
        raise InputError(f"{cause}. At least 1 site must be open.")
    if count > available:
        raise InfeasibleError(
            f"{option} asks for {counted(count, 'open site')}, but there are only {available:,}: "
            f"{count - available:,} short. Ask for fewer, or give more candidates."
        )
    return count


def _movable(study: Study, options: CountOptions | CountRangeOptions, moves: int, closures: int) -> Bools:
    """The existing sites that may move or close."""
    existing = study.sites.existing
    if not existing.any():
        flag = "--close" if options.move is None else "--move"
        raise InputError(f"{flag} needs --existing, the sites that are open today.")
    movable = existing if options.keep is None else existing & ~_kept(study, options.keep)
    count = int(movable.sum())
    may_go = f"{count:,} of the {counted(int(existing.sum()), 'existing site')} may"
    if closures > count:
        remedy = "Close fewer" + ("." if options.keep is None else ", or keep fewer with --keep.")
        raise InfeasibleError(
            f"--close is {closures}, but only {may_go} close: {closures - count:,} too many. {remedy}"
        )
    if moves and existing.all():
        raise InputError(
            "--move needs candidates to move to, but every site is an existing one. Give --sites."
        )
    if moves + closures > count:
        study.notes.append(
            f"--move is {moves}, but only {may_go} move or close, so at most {count - closures:,} can move."
        )
    return movable


def _kept(study: Study, column: str) -> Bools:
    """A yes-or-no column of the existing sites' file, or else of the candidates' file if that lists them all."""
    sites = study.sites
    (candidates, candidate_rows), (places, rows) = sites.parts[0], sites.parts[-1]
    is_listed = np.isin(rows, candidate_rows).all() and match_column(candidates.frame, column)
    if is_listed and not match_column(places.frame, column):
        is_existing = sites.existing[candidate_rows]
        places, rows = rows_of(candidates, is_existing), candidate_rows[is_existing]
    kept = np.zeros(len(sites.existing), dtype=bool)
    kept[rows] = places.flags(column, "--keep")
    return kept
