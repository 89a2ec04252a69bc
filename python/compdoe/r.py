"""Designs and models between Python and an R session that runs inside it, on rpy2.

Needs the ``r`` extra, R, and the R package compdoe of the same version.
"""

import atexit
import base64
import functools
import sys
from typing import Any

from . import bridge
from .errors import DesignError

__all__ = ["from_r", "to_r"]


def to_r(value: Any) -> Any:
    """A design, a Pareto front or a data frame as an R object.

    A design becomes the R package's own, so every R function of compdoe works on it. A model
    that is a Python function goes as its values at the candidates.

    Parameters
    ----------
    value : Design, Front or pandas.DataFrame
        A dict or list of them becomes an R list.

    Returns
    -------
    An rpy2 object.
    """
    return _call(_package(), "host_import", _to_raw(bridge.encode(value, portable=True)))


def from_r(value: Any) -> Any:
    """An R object as compdoe's functions take it.

    Parameters
    ----------
    value : an rpy2 object
        A design or a front; a data frame; a named list or vector; a formula; a
        ``function(points, theta)``; a fitted ``lm``, ``glm`` or ``nls``; a family or a link; or
        the result of R's ``design_model``, ``design_space``, ``criterion`` or ``design_prior``.

    Returns
    -------
    The same thing in Python. A model that only R can compute keeps calling R.
    """
    if not isinstance(value, _rinterface().Sexp):
        raise DesignError(
            f"value is a {type(value).__name__}, not an R object; get one with rpy2.robjects.r(), "
            "with no pandas conversion active"
        )
    message, callback = _call(_package(), "host_export", value)
    return bridge.decode(_from_raw(message), lambda request: _from_raw(callback(_to_raw(request))))


def _call(package: Any, name: str, *arguments: Any) -> Any:
    # In a list, a formula or a call is not evaluated on its way in.
    value, error = package["host_try"](name, _rinterface().ListSexpVector(arguments))
    if len(error):
        raise DesignError(error[0])
    return value


@functools.cache
def _rinterface() -> Any:
    if "rpycall" in sys.modules:
        raise DesignError("compdoe.r cannot run under reticulate; call the R package directly")
    try:
        from rpy2 import rinterface

        rinterface.initr()
    except Exception as error:
        raise DesignError(
            f"compdoe.r needs R and rpy2, but they did not start ({error}); install R and "
            "compdoe's extra 'r', and with R older than 4.5 run: pip install 'rpy2<3.6'"
        ) from error
    return rinterface


@functools.cache
def _package() -> Any:
    r = _rinterface()
    if not r.baseenv["requireNamespace"]("compdoe", quietly=True)[0]:
        raise DesignError(
            "the R package compdoe is not installed; in a checkout, run: R CMD INSTALL r-wrapper"
        )
    package = r.baseenv["asNamespace"]("compdoe")
    _call(package, "host_connect", _engine(), r.StrSexpVector([sys.executable]))
    return package


@functools.cache
def _engine() -> Any:
    """The engine as an R function. The cache keeps it alive for as long as R may call it."""

    def send(message: Any, callback: Any) -> Any:
        def back(request: bridge.Message) -> bridge.Message:
            return _from_raw(callback(_to_raw(request)))

        return _to_raw(bridge.call(_from_raw(message), back))

    # rpy2 cannot release the function once the interpreter has begun to take modules apart.
    atexit.register(_engine.cache_clear)
    return _rinterface().rternalize(send)


def _to_raw(message: bridge.Message) -> Any:
    r = _rinterface()
    return r.ListSexpVector([r.ByteSexpVector.from_memoryview(memoryview(p)) for p in message])


def _from_raw(message: Any) -> bridge.Message:
    # rpy2 gives out a raw vector only byte by byte, and text in one piece.
    as_text = _rinterface().baseenv["asNamespace"]("jsonlite")["base64_enc"]
    return [bytearray(base64.b64decode(as_text(part)[0])) for part in message]
