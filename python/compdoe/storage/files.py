"""``save_design`` and ``load_design``: one JSON file that both languages open."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import DesignError, warn
from ..planning.priors import needs_local_optima
from ..planning.record import Record
from ..results.frame import Carrier, record_of
from ..results.front import Front, front_of
from .atomic import write_atomically
from .migrations import VERSION
from .plain import Decoder, Encoder
from .state import from_state, recheck, to_state

FORMAT = "compdoe design"
MAX_BYTES = 512 * 2**20
#: Parsed, a small JSON value takes about twenty times its size in the file.
MAX_VALUES = 20_000_000


def save_design(design: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Save a design or a Pareto front, with its problem and proof, for Python and R.

    The file is replaced in one step, so a failure leaves an older one whole. A model that is a
    function is saved as its values at the candidates.

    Examples
    --------
    >>> import compdoe as cd, pathlib, tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> path = pathlib.Path(folder.name, "design.json")
    >>> cd.save_design(cd.optimal_design("~ x", {"x": (0, 5)}), path)
    >>> cd.load_design(path)["x"].tolist()
    [0.0, 5.0]
    >>> folder.cleanup()
    """
    state = to_state(design, portable=True)
    fields = {"format": FORMAT, "version": VERSION, "rows": _rows(design), **state}
    lines = (
        f"{json.dumps(name)}: {json.dumps(tree, allow_nan=False)}"
        for name, tree in Encoder().encode(fields).items()
    )
    data = ("{\n" + ",\n".join(lines) + "\n}\n").encode("ascii")
    _check_size(len(data), _values(data), "the design's file", "use fewer candidates or scenarios")
    write_atomically(path, data)


def load_design(path: str | os.PathLike[str]) -> Carrier:
    """Open a design or a Pareto front that `save_design` wrote, in either language.

    Nothing in the file is run as code. The gap is proven again, and a figure that the proof does
    not bear out is corrected, with a warning. See `save_design` for an example.
    """
    tree = _parsed(path)
    try:
        fields = Decoder().decode(tree)
        stored = from_state(fields)
        if not _same_rows(fields["rows"], _rows(stored)):
            raise DesignError("its rows are not those of its design")
        if not all(map(_well_formed, _records(stored))):
            raise DesignError("its proof does not fit its criteria")
        checked = recheck(stored)
    except Exception as error:
        # The file chooses which step fails, and how; to the user it is all one cause.
        cause = str(error) if isinstance(error, DesignError) else "a field is missing or malformed"
        raise DesignError(
            f"'{path}' is damaged or was edited ({cause}); save the design again. To measure "
            "changed rows, use evaluate_design()"
        ) from error
    if _records(checked) != _records(stored):
        warn(
            "proof_corrected",
            f"the efficiencies or the gap in '{path}' did not follow from its proof, and have "
            "been computed again",
        )
    return checked


def _records(value: pd.DataFrame) -> tuple[Record, ...]:
    return front_of(value).records if isinstance(value, Front) else (record_of(value),)


def _rows(value: pd.DataFrame) -> pd.DataFrame:
    """The rows as they were made, without columns that the user has added."""
    return front_of(value).frame if isinstance(value, Front) else record_of(value).frame


def _well_formed(record: Record) -> bool:
    """What proving the gap again would not notice."""
    pairs = zip(record.problem.goals, record.references.by_goal, strict=True)
    return min(x.allowance for x in (record.proof, record.region_proof) if x) >= 0 and all(
        getattr(reference.local, "shape", None) == goal.probabilities.shape
        if needs_local_optima(goal)
        else reference.local is None
        for goal, reference in pairs
    )


def _same_rows(written: pd.DataFrame, rebuilt: pd.DataFrame) -> bool:
    if list(written.columns) != list(rebuilt.columns) or len(written) != len(rebuilt):
        return False
    for name, column in rebuilt.items():
        if column.dtype.kind == "f":
            ours, theirs = (x.to_numpy(float, na_value=np.nan) for x in (column, written[name]))
            same = np.allclose(theirs, ours, rtol=1e-9, atol=0, equal_nan=True)
        else:
            same = _cells(column) == _cells(written[name])
        if not same:
            return False
    return True


def _cells(column: pd.Series[Any]) -> list[Any]:
    return [None if absent else x for x, absent in zip(column, column.isna(), strict=True)]


def _values(data: bytes) -> int:
    return data.count(b",") + data.count(b"[") + data.count(b"{")


def _check_size(size: int, values: int, what: str, remedy: str) -> None:
    if size > MAX_BYTES or values > MAX_VALUES:
        raise DesignError(
            f"{what} is too large: the limits are {MAX_BYTES // 2**20} MB and {MAX_VALUES:,} "
            f"values written out; {remedy}"
        )


def _contents(path: str | os.PathLike[str]) -> bytes:
    if not isinstance(path, str | os.PathLike) or "\0" in os.fspath(path):
        raise DesignError(f"path must be the name of a file, but is of type {type(path).__name__}")
    file, remedy = Path(os.path.expanduser(path)), "give a file that save_design() wrote"
    try:
        if not file.is_file():
            state = "is not a file" if file.exists() else "does not exist"
            raise DesignError(f"path is '{path}', which {state}; {remedy}")
        _check_size(file.stat().st_size, 0, f"'{path}'", remedy)
        data = file.read_bytes()
    except OSError as error:
        raise DesignError(f"'{path}' could not be read ({error.strerror})") from error
    _check_size(len(data), _values(data), f"'{path}'", remedy)
    return data


def _parsed(path: str | os.PathLike[str]) -> dict[str, Any]:
    data = _contents(path)
    try:
        # Given bytes, json finds a byte-order mark and UTF-16, which editors on Windows add.
        tree = json.loads(data)
    except (ValueError, RecursionError) as error:
        line = f" at line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise DesignError(_foreign(path, f", or it is cut short: its JSON fails{line}")) from error
    if not isinstance(tree, dict) or tree.get("format") != FORMAT:
        raise DesignError(_foreign(path))
    version = tree.get("version")
    if type(version) is not int or version < 1:
        raise DesignError(_foreign(path, ": it has no valid version"))
    if version > VERSION:
        raise DesignError(
            f"'{path}' has a later format than this release reads (version {VERSION}); "
            "update compdoe"
        )
    return tree


def _foreign(path: str | os.PathLike[str], detail: str = "") -> str:
    return (
        f"'{path}' is not a file that save_design() wrote{detail}. Read a table of runs with "
        "read_runs(), and an .rds file with readRDS() in R"
    )
