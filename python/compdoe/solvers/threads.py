"""Keeping BLAS on one thread while a solver works.

A solve is hundreds of small products, for which waking threads costs more than it saves. NumPy and
SciPy also bring a thread pool each, and the two spin against one another.
"""

from contextlib import AbstractContextManager
from functools import cache
from typing import Any

from ..criteria.arrays import lapack
from ..process import SharedChange


@cache
def _controller() -> Any:
    from threadpoolctl import ThreadpoolController

    # The controller finds only the libraries that are loaded.
    lapack()
    return ThreadpoolController().select(user_api="blas")


_ONE_THREAD = SharedChange(lambda: _controller().limit(limits=1))


def few_threads() -> AbstractContextManager[Any]:
    """A context with one BLAS thread. The last solve to leave it restores the user's setting."""
    return _ONE_THREAD
