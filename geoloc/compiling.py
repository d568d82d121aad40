"""The adapter for numba: machine code that is quick to make, and quick to load again."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from copy import copy
from typing import Any

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher
from numba.core.runtime.nrt import rtsys
from numba.cpython import hashing  # noqa: F401  It defines symbols that loaded code may need.


def for_python(function: Callable[..., Any], options: dict[str, bool]) -> Any:
    """The function as Python calls it. Its machine code, with that of all that it calls, is kept on disk."""
    dispatcher: Any = _Dispatcher(function, targetoptions=_with_usual(options))
    with suppress(RuntimeError):  # Neither the install folder nor the user's cache folder can be written.
        dispatcher._cache = _Cache(function)  # type: ignore[no-untyped-call]
    return dispatcher


def for_kernels(function: Callable[..., Any], options: dict[str, bool]) -> Any:
    """The function as other kernels call it: without the code that unpacks Python's objects."""
    inner = _with_usual(options) | {"no_cpython_wrapper": True}
    return _Dispatcher(function, targetoptions=inner, pipeline_class=_InnerCompiler)


def _with_usual(options: dict[str, bool]) -> dict[str, Any]:
    return {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}


class _Dispatcher(CPUDispatcher):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        """numba would compile the function again for each constant that it is passed, such as 0 or True."""
        plain: Callable[[Any], Any] = numba.types.unliteral
        keywords = {name: plain(value) for name, value in dict(kws).items()}
        return super().get_call_template(tuple(map(plain, args)), keywords)


class _InnerCompiler(Compiler):
    def compile_extra(self, func: Any) -> Any:
        codegen = copy(self.state.targetctx.codegen())
        codegen.set_env = lambda *_: None  # That would write into machine code, and none is made.
        self.state.library = _InnerLibrary(codegen, func.__qualname__)  # type: ignore[no-untyped-call]
        return super().compile_extra(func)  # type: ignore[no-untyped-call]


class _InnerLibrary(JITCodeLibrary):
    """Code that is only linked into its callers.

    numba would optimise each kernel with all that it calls, and make machine code of it, and then do both again
    for its caller. Here that happens once, for the outermost kernel.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()  # type: ignore[no-untyped-call]
        return 0


class _Cache(FunctionCache):
    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """numba would first import its whole compiler, and SciPy's algebra. Loading needs only its runtime."""
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)  # type: ignore[no-untyped-call]


@contextmanager
def while_compiling(tell: Callable[[bool], None]) -> Iterator[None]:
    """Inside, `tell` hears True whenever compiling begins, and False when it ends. Loading does not count."""
    with event.install_listener("numba:compile", _Listener(tell)):
        yield


class _Listener(event.Listener):
    def __init__(self, tell: Callable[[bool], None]) -> None:
        self._tell, self._depth = tell, 0  # A kernel's callees are compiled in the middle of it.

    def on_start(self, event: Any) -> None:
        self._depth += 1
        if self._depth == 1:
            self._tell(True)

    def on_end(self, event: Any) -> None:
        self._depth -= 1
        if self._depth == 0:
            self._tell(False)
