"""A design as text and as HTML: the paper's tuple, with the efficiencies and the proof under it."""

import html
import math
import shutil
import textwrap
from collections.abc import Iterable

import numpy as np
import pandas as pd

from ..criteria.compound import FLOOR_SLACK
from ..planning.record import Record
from ..problem import Goal
from ..problem.inputs import counted
from .scope import PROVEN, has_scenarios, is_all_listed

#: Support points that are printed. The frame itself has them all.
MAX_PRINTED = 60


def rounded_up(gap: float) -> str:
    """A gap to two digits, never smaller than it is."""
    if gap <= 0:
        return "0"
    unit = 10.0 ** (math.floor(math.log10(gap)) - 1)
    return f"{math.ceil(gap / unit - 1e-9) * unit:.2g}"


def _fraction(value: float) -> str:
    return f"{value:.1e}" if 0 < value < 1e-4 else f"{value:.4f}"


def singularity(record: Record) -> str:
    """Which parameters the design cannot separate; empty if it can estimate them all."""
    model = record.problem.model
    if model.whitening.inverse(record.indices, record.shares).null is None:
        return ""
    return model.aliased(record.problem.allocation.whole(record.indices, record.shares)[0])


def _efficiency_line(record: Record) -> str:
    parts = []
    for goal, efficiency in zip(record.problem.goals, record.efficiencies, strict=True):
        note = ""
        if goal.floor:
            missed = efficiency < goal.floor - FLOOR_SLACK
            note = f" ({'BELOW its floor of' if missed else 'floor'} {goal.floor:g})"
        parts.append(f"{goal.label} {_fraction(efficiency)}{note}")
    line = f"Efficiency: {', '.join(parts)}"
    importance = record.compound.importance[record.compound.importance > 0]
    if len(importance) == 1:
        return line
    combine = record.problem.request.combine
    mean = "lowest" if combine == "maximin" else f"{combine} mean"
    if combine != "maximin" and np.ptp(importance) > 1e-12:
        mean = f"weighted {mean}"
    return f"{line}; {mean} {_fraction(record.efficiency)}"


def _proof_line(record: Record) -> str:
    problem, gap = record.problem, rounded_up(record.gap)
    where = f"{problem.allocation.size:,} candidate{'s' * (problem.allocation.size > 1)}"
    if problem.request.refine:
        where += " (the grid and the refined points)"
    if record.status == "optimal":
        return f"Proven optimal on {where}, with a gap of {gap}"
    if record.status == "unproven":
        return f"NOT proven optimal on {where}: the gap is {gap}"
    what = "Evaluated" if record.runs is None else f"{record.runs.sum():,} runs"
    return f"{what}: a gap of {gap} to the best weights on {where}"


def _region_lines(record: Record) -> list[str]:
    if is_all_listed(record):
        return []
    if record.region_gap is not None:
        best = " to the best weights" * (record.status == "evaluated")
        line = f"A gap of at most {rounded_up(record.region_gap)}{best} is {PROVEN}"
    elif record.searched:
        line = "Searched over the whole region; the gap is proven on the candidates only"
    else:
        line = "The gap is proven on the candidates only, not between them"
    return [line + ", for the scenarios used" * has_scenarios(record)]


def over_scenarios(record: Record) -> list[tuple[Goal, float]]:
    """Each goal that is a mean of known local efficiencies, and that mean."""
    triples = zip(record.problem.goals, record.references.by_goal, record.values, strict=True)
    return [(goal, float(x)) for goal, reference, x in triples if reference.local is not None]


def footer_of(record: Record) -> list[str]:
    """The lines under the tuple."""
    problem = record.problem
    allocation, lines = problem.allocation, [_efficiency_line(record), _proof_line(record)]
    lines += _region_lines(record)
    for goal, value in over_scenarios(record):
        mean = "lowest" if goal.model.over_theta == "maximin" else f"{goal.model.over_theta} mean"
        lines.append(
            f"Against each scenario's own best design, the {mean} efficiency for {goal.label} is "
            f"{_fraction(value)}"
        )
    if allocation.free < 1:
        old = counted(problem.existing, "existing run")
        lines.append(f"These are the new runs; the efficiencies include the {old}")
    if problem.space.mixture:
        lines.append(f"Mixture: {' + '.join(problem.space.mixture)} = {problem.space.total:g}")
    if allocation.costs is not None:
        lines.append("Efficiencies are for equal budgets, not for equal numbers of runs")
    inside = record.indices < allocation.size
    if not inside.all():
        lines.append("Some points lie outside the space, so an efficiency can exceed 1")
    if allocation.exceeds(record.indices, record.shares):
        lines.append("Some weights are above max_weight, so an efficiency can exceed 1")
    if record.status != "evaluated" and record.weights.min() < problem.request.control.min_weight:
        between = "a target lies between candidates (try refine), or "
        lines.append(
            f"Some weights are tiny but needed. Usually {between * (not problem.request.refine)}"
            "the factors' units differ widely (centre and scale them)"
        )
    if aliased := singularity(record):
        lines.append(f"This design cannot estimate every parameter: {aliased}")
    for part in record.unproven[:1]:
        lines.append(f"The proof rests on a multi-start search for {part.unproven}")
    return lines


def cells_of(column: "pd.Series[float]", share: bool) -> list[str]:
    if share:
        return [_fraction(value) for value in column]
    if not isinstance(column.dtype, np.dtype) or column.dtype.kind != "f":
        return [str(value) for value in column]
    # Enough digits to tell the settings apart, and to place each within their range.
    precision = 1e-4 * (column.max() - column.min()) or np.inf
    for digits in range(6, 18):
        cells = [f"{value + 0.0:.{digits}g}" for value in column]
        errors = np.abs(np.array(cells, dtype=float) - column.to_numpy())
        if len(set(cells)) == column.nunique(dropna=False) and not (errors > precision).any():
            break
    return cells


def _rows(record: Record) -> tuple[dict[str, list[str]], list[str]]:
    shown, shares = record.frame.head(MAX_PRINTED), (record.weight_column, record.budget_column)
    rows = {str(name): cells_of(shown[name], name in shares) for name in shown.columns}
    hidden = len(record.frame) - len(shown)
    more = [f"... and {hidden} more points; pandas.DataFrame(design) shows them"] if hidden else []
    return rows, more + footer_of(record)


def as_text(record: Record) -> str:
    """The tuple, wrapped to the terminal's width."""
    rows, notes = _rows(record)
    width = max(shutil.get_terminal_size().columns, 40)
    margin = max(map(len, rows))
    widths = [max(map(len, cells)) + 2 for cells in zip(*rows.values(), strict=True)]
    blocks: list[list[int]] = [[]]
    for at, needed in enumerate(widths):
        if blocks[-1] and margin + sum(widths[i] for i in blocks[-1]) + needed > width:
            blocks.append([])
        blocks[-1].append(at)
    lines = []
    for block in blocks:
        for name, cells in rows.items():
            lines.append(name.ljust(margin) + "".join(cells[at].rjust(widths[at]) for at in block))
        lines.append("")
    return "\n".join(lines + [textwrap.fill(n, width, subsequent_indent="  ") for n in notes])


def _tags(tag: str, texts: Iterable[str]) -> str:
    return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)


def as_html(record: Record) -> str:
    """The tuple as a notebook shows it."""
    rows, notes = _rows(record)
    body = "".join(
        f"<tr>{_tags('th', [name])}{_tags('td', cells)}</tr>" for name, cells in rows.items()
    )
    # The classes keep a notebook from reading the dollar signs of a label as mathematics.
    return (
        '<div class="tex2jax_ignore mathjax_ignore" style="overflow-x: auto">'
        f'<table class="dataframe"><tbody>{body}</tbody></table>{_tags("div", notes)}</div>'
    )
