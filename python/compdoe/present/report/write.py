"""``write_report``: check the arguments, gather the sections, write the file."""

import datetime
import importlib
import os
import secrets
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ...errors import DesignError, warn
from ...problem.deviations import check_sigma
from ...problem.inputs import choice, shown, whole
from ...results.frame import record_of
from ...results.rounding import round_design
from ...storage.atomic import write_atomically
from .assumptions import assumptions
from .blocks import Block, Heading, Paragraph, Report
from .goals import gains_and_losses, if_otherwise, precision
from .methods import methods, proof
from .reproduction import reproduction
from .settings import run_order, the_runs
from .subject import Subject
from .summary import recommendation


def write_report(
    design: pd.DataFrame,
    path: str | os.PathLike[str],
    n: int | None = None,
    *,
    title: str | None = None,
    author: str | None = None,
    date: str | datetime.date | None = None,
    notes: str | None = None,
    seed: int | None = None,
    sigma: Any = None,
    theta: Any = None,
    language: str = "python",
    versions: Mapping[str, str] | None = None,
) -> None:
    """Write a report that a client can read: one self-contained HTML file, or a Word file.

    It opens with the recommendation in plain words. Then come the runs, what is gained and lost
    against other designs, the proof, the assumptions, the methods and the code.

    Parameters
    ----------
    design : pandas.DataFrame
        A design. One that was evaluated or already rounded is assessed, not recommended.
    path : str or path
        Ends in ``.html``, or in ``.docx``, which needs the package python-docx.
    n : int, optional
        The number of runs to round the design to. With ``existing`` runs it is ``n_new`` by
        default; if that rounding is refused, the report gives the shares and a caution.
    title, author, date, notes : str, optional
        Plain text. The date is today's by default; the notes follow the recommendation.
    seed : int, optional
        For the random order of the runs, as in `run_sheet`. The report states the one it used.
    sigma : optional
        The standard deviation of one response, or of each, as in `standard_errors`.
    theta : optional
        Other values of the parameters to try, as in `robustness`, for a section on wrong guesses.
    language : {"python", "R"}
        Of the code that reproduces the design.
    versions : dict, optional
        Further software to list, with its versions.

    Examples
    --------
    >>> import pathlib, tempfile, compdoe as cd
    >>> design = cd.compound_design("~ x + I(x^2)", {"x": (-1, 1)}, "DE")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "plan.html")
    ...     cd.write_report(design, path, n=12, title="Oven temperature")
    ...     print("Make 12 runs at 3 settings" in path.read_text(encoding="utf-8"))
    True
    """
    record_of(design)
    render = _renderer(path)
    if date is None or isinstance(date, datetime.date):
        date = f"{date or datetime.date.today():%Y-%m-%d}"
    for name, text in {"title": title, "author": author, "date": date, "notes": notes}.items():
        if not isinstance(text, str | None):
            raise DesignError(f"{name} must be one piece of text, not {shown(text)}")
    if not isinstance(versions, Mapping | None):
        raise DesignError(f"versions must give versions by name, not {shown(versions)}")
    language = choice(language, "language", ("python", "R"))
    sigma = None if sigma is None else check_sigma(sigma)
    seed = secrets.randbelow(10**6) if seed is None else whole(seed, "seed", 0)
    subject = _subject(design, n, seed)
    if subject.refusal:
        warn(
            "rounding_refused",
            f"the report has shares, with no run sheet or standard errors: {subject.refusal}",
        )
    elif sigma is not None and subject.total is None:
        raise DesignError("sigma is for standard errors, which need the number of runs; give n")

    # The package itself lies above this layer, and so is looked up, not imported.
    version = importlib.import_module(__name__.rpartition(".present")[0]).__version__
    remarks: list[Block] = [Heading("Notes"), Paragraph(notes)] if notes else []
    blocks: list[Block] = [
        *recommendation(subject),
        *remarks,
        *the_runs(subject),
        *gains_and_losses(subject),
        *precision(subject, sigma),
        *if_otherwise(subject, theta),
        *proof(subject),
        *assumptions(subject),
        *methods(subject, version),
        *reproduction(subject, language, {"compdoe": version, **(versions or {})}),
        *run_order(subject),
    ]
    report = Report(title or "Plan of the experiment", author or "", date, blocks)
    write_atomically(path, render(report))


def _renderer(path: object) -> Callable[[Report], bytes]:
    suffix = Path(path).suffix.lower() if isinstance(path, str | os.PathLike) else None
    if suffix in (".html", ".htm"):
        from .page import as_page

        return as_page
    if suffix != ".docx":
        raise DesignError(
            f"path is {shown(path)}, but must end in .html or .docx; for a PDF, print either one"
        )
    try:
        importlib.import_module("docx")
    except ImportError:
        raise DesignError(
            "a Word report needs the Python package python-docx; run pip install python-docx "
            "(in R, install_engine()), or write the report as .html"
        ) from None
    from .word import as_word

    return as_word


def _subject(design: pd.DataFrame, n: int | None, seed: int) -> Subject:
    record = record_of(design)
    if n is not None or record.runs is not None:
        return Subject(design, _with_runs(design, n), seed)
    try:
        return Subject(design, _with_runs(design, record.problem.request.n_new), seed)
    except DesignError as refusal:
        # No other n is allowed, so an error would leave no way to a report.
        return Subject(design, design, seed, str(refusal))


def _with_runs(design: pd.DataFrame, n: int | None) -> pd.DataFrame:
    record = record_of(design)
    if n is None:
        return design
    if record.runs is None:
        # Exchanges would turn a design that is only to be assessed into another one.
        return round_design(design, n, exchange=record.status != "evaluated")
    if whole(n, "n", 1) != record.runs.sum():
        raise DesignError(
            f"n is {shown(n)}, but the design already has {record.runs.sum():,} runs; leave n "
            "out, or pass the design as it was before rounding"
        )
    return design
