"""Settings that belong to the whole process, changed so that other threads do not notice."""

import functools
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from typing import Any, ParamSpec, TypeVar

import numpy as np

from .errors import PROCESS_LOCK

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class SharedChange:
    """A change that the first thread to enter makes, and the last to leave undoes."""

    def __init__(self, change: Callable[[], AbstractContextManager[Any]]) -> None:
        self._change, self._undo = change, ExitStack()
        #: The threads inside, each as often as it has entered.
        self._threads: list[int] = []

    def __enter__(self) -> None:
        with PROCESS_LOCK:
            if not self._threads:
                self._undo.enter_context(self._change())
            self._threads.append(threading.get_ident())

    def __exit__(self, *_: object) -> None:
        with PROCESS_LOCK:
            self._threads.remove(threading.get_ident())
            if not self._threads:
                self._undo.close()

    @property
    def entered(self) -> bool:
        """Whether the thread that asks is inside."""
        return threading.get_ident() in self._threads


class _Output:
    """Standard output, less what the threads in `muted_output` write."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream

    def write(self, text: str) -> Any:
        return len(text) if muted_output.entered else self._stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def _filtered_output() -> Iterator[None]:
    stream = sys.stdout
    if stream is not None:
        sys.stdout = _Output(stream)
    try:
        yield
    finally:
        # Another thread may have put its own stream there since.
        if isinstance(sys.stdout, _Output):
            sys.stdout = stream


class _MutedThread:
    """In place of a filter's pattern: it matches any warning of a thread in `muted_warnings`."""

    def match(self, _: str) -> bool:
        return muted_warnings.entered


@contextmanager
def _filtered_warnings() -> Iterator[None]:
    entry = ("ignore", _MutedThread(), Warning, None, 0)
    filters: Any = warnings.filters
    filters.insert(0, entry)
    try:
        yield
    finally:
        # Another thread's catch_warnings may have copied the list since.
        copy: Any = warnings.filters
        for held in (filters, copy):
            with suppress(ValueError):
                held.remove(entry)


#: Contexts in which this thread prints nothing, and warns of nothing. The standard library's
#: `redirect_stdout` and `catch_warnings` would silence every thread.
muted_output = SharedChange(_filtered_output)
muted_warnings = SharedChange(_filtered_warnings)


def ignoring_flags(verb: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """A function that runs with NumPy's floating-point flags ignored, in its own thread only.

    Apple's Accelerate raises false flags in matrix products, so we test results instead.
    """

    def run(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
        with np.errstate(all="ignore"):
            return verb(*arguments, **options)

    return functools.update_wrapper(run, verb, (*functools.WRAPPER_ASSIGNMENTS, "__kwdefaults__"))
