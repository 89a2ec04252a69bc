"""The section with the code and the versions that make the design again."""

from __future__ import annotations

import contextlib
import platform
import textwrap
from collections.abc import Mapping
from importlib import metadata
from typing import Any

from ...problem import Control
from ...problem.tables.roles import used_existing
from .blocks import Block, Heading, Paragraph
from .code import Code, Coder, has_basis
from .subject import Subject

_DEFAULTS = {"combine": "geometric", "family": "gaussian", "method": "auto", "refine": None}
_WHOLE_WORDS: dict[str, Any] = {"break_long_words": False, "break_on_hyphens": False}


def reproduction(subject: Subject, language: str, versions: Mapping[str, str]) -> list[Block]:
    """``versions`` are those that Python cannot look up: our own, and R's."""
    found = {**versions, "Python": platform.python_version()}
    conic = subject.given.method != "auto"
    solver = ["CVXPY", subject.problem.request.solver or "clarabel"] * conic
    for package in ("NumPy", "SciPy", "pandas", *solver):
        with contextlib.suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    listed = ", ".join(f"{name} {version}" for name, version in found.items())
    text = f"This {'R' if language == 'R' else 'Python'} code makes the design again"
    code = script(subject, language)
    text += ", once you supply what its comments ask for." if "\n# Supply " in code else "."
    if subject.problem.request.control.time_limit is not None:
        text += " With its time limit, another machine may stop at another design."
    return [
        Heading("Reproducing the design"),
        Paragraph(text),
        Paragraph(code, "code"),
        Paragraph(f"This report was written with {listed}."),
    ]


def _arguments(subject: Subject) -> dict[str, Any]:
    given, usual = subject.problem.request.arguments(), Control().arguments()
    given["control"] = {k: x for k, x in given["control"].items() if x != usual.get(k)}
    given.pop("nodes", None)  # the rule that a stored function keeps is no argument of a verb
    # The client's responses and comments are not ours to print.
    given["existing"] = used_existing(subject.problem.request)
    if len(set(given["importance"])) == 1:
        del given["importance"]
    if given["grid"] is not None and given["refine"] is False:
        del given["refine"]  # a grid says as much
    return {
        name: value
        for name, value in given.items()
        if value is not None
        and not (isinstance(value, dict) and not value)
        and not (name in _DEFAULTS and value == _DEFAULTS[name])
    }


def _may_carry_contrasts(subject: Subject) -> bool:
    """Whether R coded categories, by contrasts that it may keep on the factors of the space."""
    problem = subject.problem
    coded = "categories" in problem.space.kinds.values()
    return coded and any(map(has_basis, problem.request.models))


def script(subject: Subject, language: str) -> str:
    """The call that makes the design, and those that round it and order its runs."""
    given, space = subject.given, subject.problem.space
    # The two languages number the rows of a matrix differently.
    coder = Coder(language, tables=space.kind != "matrix")
    arguments = {"model": Code("NULL" if coder.r else "None"), **_arguments(subject)}
    if coder.r and _may_carry_contrasts(subject):
        what = "the space of the original call, whose factors may carry contrasts"
        arguments["space"] = coder.supply("space", what)
    if subject.optimised:
        steps = {"design": coder.call("compound_design", **arguments)}
    else:
        amounts = given.weight_column if given.runs is None else given.runs_column
        runs = given.frame[[*(space.factors or given.points.columns), amounts]]
        steps = {"design": coder.call("evaluate_design", runs=runs, **arguments)}
    if subject.rounded:
        options = {} if subject.optimised else {"exchange": False}
        steps["rounded"] = coder.call("round_design", Code("design"), subject.total, **options)
    if subject.total is not None:
        steps["sheet"] = coder.call("run_sheet", Code(list(steps)[-1]), seed=subject.seed)
    body = [f"{name} {'<-' if coder.r else '='} {code}" for name, code in steps.items()]
    imports = ["library(compdoe)"] if coder.r else ["import compdoe as cd"]
    imports += ["import pandas as pd"] * (not coder.r and any("pd." in line for line in body))
    notes = [
        textwrap.fill(f"# Supply {name}: {what}.", 80, subsequent_indent="#   ", **_WHOLE_WORDS)
        for name, what in coder.supplied.items()
    ]
    return "\n".join([*imports, "", *notes, *body])
