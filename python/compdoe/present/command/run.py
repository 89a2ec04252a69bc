"""The command's options → a design → standard output and files."""

from __future__ import annotations

import argparse
import errno
import io
import json
import os
import secrets
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import pandas as pd

from ...api import compound_design
from ...errors import DesignError, quietly
from ...problem import design_model, design_space
from ...process import ignoring_flags
from ...results import efficiencies, footer, glance, round_design, run_sheet
from ...storage import save_design
from ..report.write import write_report
from ..sheets.read import read_runs
from ..sheets.write import delimited_text, write_runs
from .options import READING, SPACE, make_parser

_FAILED, _UNPROVEN, _INTERRUPTED = 1, 3, 130


@ignoring_flags
def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    parser = make_parser()
    options = parser.parse_args(arguments)
    if fault := _fault(options):
        parser.error(fault)
    try:
        return _run(options)
    except DesignError as error:
        _say(f"error: {error}")
    except MemoryError:
        _say("error: there is not enough memory; use a coarser --grid")
    except KeyboardInterrupt:
        return _INTERRUPTED
    return _FAILED


@contextmanager
def _saying_warnings() -> Iterator[None]:
    """Say a step's warnings when it ends, also if it fails."""
    with quietly() as held:
        try:
            yield
        finally:
            for warning in held:
                _say(f"warning: {warning}")


def _say(message: str) -> None:
    print(f"compdoe: {message}", file=sys.stderr)


def _given(options: argparse.Namespace, *names: str) -> dict[str, Any]:
    return {name: vars(options)[name] for name in names if vars(options)[name] is not None}


def _fault(options: argparse.Namespace) -> str | None:
    """Options that do not go together."""
    for option in ("factor", "step"):
        names = [name for name, _ in vars(options)[option] or ()]
        if twice := {name for name in names if names.count(name) > 1}:
            return f"--{option} gives {min(twice)!r} twice"
    for option, needed in (("shuffle", "runs"), ("existing", "runs"), ("title", "report")):
        if vars(options)[option] and vars(options)[needed] is None:
            return f"--{option} needs --{needed}"
    inputs, outputs = _given(options, "candidates", "existing"), ("output", "report", "save")
    used = {_identity(path): option for option, path in inputs.items()}
    for option, path in _given(options, *outputs).items():
        if (other := used.setdefault(_identity(path), option)) != option:
            return f"--{option} would overwrite the file of --{other}; name another"
    return None


def _identity(path: str) -> tuple[int, int] | str:
    """What is the same for all names of a file: by links, or where the system ignores case."""
    path = os.path.expanduser(path)
    try:
        status = os.stat(path)
    except ValueError:
        return path
    except OSError:
        status = None
    # Some network drives do not number their files.
    if status is None or not status.st_ino:
        return os.path.realpath(path).casefold()
    return status.st_dev, status.st_ino


def _design(options: argparse.Namespace) -> pd.DataFrame:
    reading = _given(options, *READING)
    factors = dict(options.factor) if options.factor else read_runs(options.candidates, **reading)
    settings = _given(options, "combine", "importance", "at_least", "refine", "method", "solver")
    if options.existing is not None:
        settings |= {"existing": read_runs(options.existing, **reading), "n_new": options.runs}
    return compound_design(
        design_model(options.formula, **_given(options, "theta", "family", "link")),
        design_space(factors, step=dict(options.step or ()) or None, **_given(options, *SPACE)),
        options.criteria[0] if len(options.criteria) == 1 else options.criteria,
        control=_given(options, "tol", "time_limit"),
        **settings,
    )


def _run(options: argparse.Namespace) -> int:
    with _saying_warnings():
        ideal = _design(options)
        design = ideal if options.runs is None else round_design(ideal, options.runs)
        # One seed, so that the report and the table list the runs in the same order.
        seed = secrets.randbelow(10**6) if options.seed is None else options.seed
        table = run_sheet(design, seed) if options.shuffle else design
        text = _text(table, design, ideal, options.format)
    _print(text)
    with _saying_warnings():
        if options.output is not None:
            write_runs(table, options.output)
        if options.save is not None:
            save_design(design, options.save)
        if options.report is not None:
            write_report(ideal, options.report, n=options.runs, title=options.title, seed=seed)
    return 0 if glance(ideal)["status"].item() == "optimal" else _UNPROVEN


def _text(table: pd.DataFrame, design: pd.DataFrame, ideal: pd.DataFrame, form: str | None) -> str:
    if form == "csv":
        return delimited_text(table)
    if form == "json":
        content = {
            "design": _records(table),
            "efficiencies": _records(efficiencies(design)),
            "summary": _records(glance(design))[0],
        }
        if design is not ideal:
            content["before_rounding"] = _records(glance(ideal))[0]
        return json.dumps(content, indent=2, allow_nan=False) + "\n"
    return "\n".join([table.to_string(index=False), "", *footer(design), ""])


def _records(table: pd.DataFrame) -> Any:
    """Rows with every digit, which pandas' own JSON would cut; what is not finite is null."""
    cells = pd.DataFrame(table).astype(object)
    known = cells.notna() & ~cells.isin([float("inf"), -float("inf")])
    return cells.where(known, None).to_dict("records")


def _print(text: str) -> None:
    try:
        if isinstance(sys.stdout, io.TextIOWrapper):
            _write_through(sys.stdout, text)
        else:
            print(text, end="", flush=True)
    except OSError as error:
        # The reader, such as head, has had enough; the files are still wanted. Windows says EINVAL.
        if not isinstance(error, BrokenPipeError) and error.errno != errno.EINVAL:
            raise DesignError(
                f"the design could not be printed ({error.strerror}); send it elsewhere"
            ) from error


def _write_through(stream: io.TextIOWrapper[Any], text: str) -> None:
    """Write past the stream's encoding and its buffer, where text would fail again at exit."""
    # A file or a pipe gets every character; a terminal gets those that it can show.
    encoding = stream.encoding if stream.isatty() else "utf-8"
    data = text.replace("\n", os.linesep).encode(encoding, "backslashreplace")
    stream.flush()
    raw = getattr(stream.buffer, "raw", stream.buffer)
    while data:
        data = data[raw.write(data) or 0 :]
