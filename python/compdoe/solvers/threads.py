"""Keeping BLAS on one thread while a solver works.

A solve is hundreds of small products, for which waking threads costs more than it saves. NumPy and
SciPy also bring a thread pool each, and the two spin against one another.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

from ..criteria.arrays import lapack
from ..errors import PROCESS_LOCK


@cache
def _controller() -> Any:
    from threadpoolctl import ThreadpoolController

    # The controller finds only the libraries that are loaded.
    lapack()
    return ThreadpoolController().select(user_api="blas")


def _counts() -> list[int]:
    return [library.num_threads for library in _controller().lib_controllers]


@contextmanager
def few_threads() -> Iterator[None]:
    """A context with one BLAS thread. Leaving it restores the user's setting.

    The setting may be the thread's or the process's, so each solve undoes just what it changed.
    """
    limit = ExitStack()
    try:
        with PROCESS_LOCK:
            before = _counts()
            limit.enter_context(_controller().limit(limits=1))
            # Another solve may have set this 1, and would have restored the setting before us.
            if _counts() == before:
                limit.close()
        yield
    finally:
        with PROCESS_LOCK:
            limit.close()
