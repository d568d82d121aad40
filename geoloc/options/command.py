"""The edge of a command, where keywords become checked options, and a result is recorded and written."""

import difflib
import functools
import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, ParamSpec, TypeVar, cast

import numpy as np

from geoloc.errors import InputError, few
from geoloc.options.declaration import REQUIRED, Option, Options, options_of
from geoloc.options.notes import notes_on_errors
from geoloc.options.output import OutputOptions
from geoloc.options.record import input_files, record_of
from geoloc.outputs.folder import check_folder
from geoloc.outputs.rescue import kept_on_failure

_Keywords = ParamSpec("_Keywords")
_Options = TypeVar("_Options", bound=Options)
_Answer = TypeVar("_Answer")


@dataclass(frozen=True)
class Command:
    """The three steps of a command. The command line shows the answer between the last two."""

    group: type[Options]
    function: Callable[[Any], Any]

    @property
    def summary(self) -> str:
        return inspect.getdoc(self.group) or ""

    @property
    def options(self) -> list[Option]:
        """The one that can be given without its name comes first."""
        return sorted(options_of(self.group), key=lambda option: not option.is_positional)

    def read(self, given: Mapping[str, Any]) -> Options:
        """Check the options, and that the result could be written, before any work is done."""
        for option in self.options:
            if option.name in given:
                _check(option, given[option.name])
            elif option.default is REQUIRED:
                raise TypeError(f"{self.function.__name__}() needs a value for {option.name}.")
        options = self.group(**given)
        if isinstance(options, OutputOptions) and options.out is not None:
            check_folder(options.out, protected=input_files(options))
        return options

    def answer(self, options: Options, given: Collection[str]) -> Any:
        with notes_on_errors():
            answer = self.function(options)
        if isinstance(options, OutputOptions):
            recorded = replace(answer, record=record_of(options, given), _input_files=input_files(options))
            return options.applied_to(recorded)
        return answer

    def write(self, options: Options, answer: Any) -> None:
        if isinstance(options, OutputOptions) and options.out is not None:
            write = functools.partial(answer.write, tiles=options.tiles)
            with kept_on_failure(options.out, write, answer):
                write(options.out)


def command(
    group: Callable[_Keywords, _Options],
) -> Callable[[Callable[[_Options], _Answer]], Callable[_Keywords, _Answer]]:
    """Make a public function, with a keyword for each option, from one that takes a group of options."""

    def decorate(function: Callable[[_Options], _Answer]) -> Callable[_Keywords, _Answer]:
        steps = Command(cast(type[Options], group), function)
        signature = inspect.Signature([_parameter(option) for option in steps.options])

        @functools.wraps(function, assigned=("__module__", "__name__", "__qualname__"))
        def run(*positional: Any, **keywords: Any) -> Any:
            for name in keywords.keys() - signature.parameters.keys():
                close = difflib.get_close_matches(name, signature.parameters, 1)
                hint = "".join(f" Did you mean {key}?" for key in close)
                raise TypeError(f'{function.__name__}() has no option "{name}".{hint}')
            bound = signature.bind(*positional, **keywords).arguments
            given = {name: value for name, value in bound.items() if value is not None}
            options = steps.read(given)
            answer = steps.answer(options, given)
            steps.write(options, answer)
            return answer

        arguments = "".join(f"\n    {option.name}: {option.help}" for option in steps.options)
        run.__doc__ = f"{steps.summary}\n\nArgs:{arguments}"
        vars(run).update(__signature__=signature, _command=steps)
        return run

    return decorate


def command_of(function: Callable[..., Any]) -> Command:
    """The steps and options behind a function that `command` made."""
    return cast(Command, vars(function)["_command"])


def _parameter(option: Option) -> inspect.Parameter:
    kind = inspect.Parameter.POSITIONAL_OR_KEYWORD if option.is_positional else inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(option.name, kind, default=option.default)


def _check(option: Option, value: Any) -> None:
    if option.choices and isinstance(value, str) and value not in option.choices and str not in option.kinds:
        raise InputError(f'{option.flag} cannot be "{value}". Choose from {few(option.choices, 9)}.')
    if set(option.kinds) <= {str, int, float} and np.ndim(value):
        raise InputError(
            f"{option.name} takes a column's name or one value, and not a {type(value).__name__}."
        )
    if option.kinds == (int,) and not (hasattr(value, "__index__") and value >= 0):
        raise InputError(f"{option.flag} is {value!r}, but it must be a whole number of 0 or more.")
    if option.kinds == (float,) and not (hasattr(value, "__float__") and value >= 0):
        raise InputError(f"{option.flag} is {value!r}, but it must be a number of 0 or more.")
