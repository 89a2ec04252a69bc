"""The sections that list the runs: by setting, as a tuple, and in the order to make them."""

import pandas as pd

from ...planning.record import Record
from ...problem import Problem
from ...problem.inputs import counted
from ...results.display import cells_of
from ...results.runs import run_sheet
from ..plots.factors import ROW
from ..plots.support import support_chart
from ..wording import percent
from .blocks import Block, Column, Heading, Paragraph, Table
from .subject import Subject

_MOST_ROWS = 2_000
_MOST_IN_TUPLE = 30
_MOST_IN_ORDER = 300


def setting_columns(
    problem: Problem, points: pd.DataFrame, factors_only: bool = False
) -> list[Column]:
    """The factors as text, and then the columns that come through."""
    if problem.space.kind == "matrix":
        points = pd.DataFrame({ROW: points.iloc[:, 0] + 1})
    elif factors_only and problem.space.factors:
        points = points[list(problem.space.factors)]
    columns = []
    for name, values in points.items():
        texts = zip(cells_of(values, False), values.isna(), strict=True)
        cells = ["" if missing else text for text, missing in texts]
        columns.append(Column(str(name), cells, values.dtype.kind in "fiu"))
    return columns


def _numbered(heading: str, count: int) -> Column:
    return Column(heading, [str(number) for number in range(1, count + 1)])


def the_runs(subject: Subject) -> list[Block]:
    """The table of settings, their chart, and the tuple."""
    plan, costs = subject.plan, subject.problem.allocation.costs
    shown = slice(_MOST_ROWS)
    points = plan.points[shown]
    columns = [_numbered("Setting", len(points)), *setting_columns(plan.problem, points)]
    if plan.runs is not None:
        columns.append(Column("Runs", [f"{runs:,}" for runs in plan.runs[shown]]))
    columns.append(Column("Share of runs", [percent(x) for x in plan.weights[shown]]))
    text = "A run is one observation, and a setting is the conditions under which it is made."
    if costs is not None:
        columns.append(Column("Cost of a run", [f"{x:.6g}" for x in costs[plan.indices[shown]]]))
        columns.append(Column("Share of budget", [percent(x) for x in plan.shares[shown]]))
        if plan.runs is not None:
            text += f" These runs cost {costs[plan.indices] @ plan.runs:,.8g} in all."
    if plan.runs is None:
        text += " The shares have yet to be rounded to whole runs, which can cost some efficiency."
    elif plan.runs.sum() <= _MOST_IN_ORDER:
        text += " Make the runs in the random order given at the end of this report."
    else:
        text += " Make the runs in random order; run_sheet() gives one."
    caption = f"The {'new ' * bool(subject.problem.existing)}runs, by setting."
    if len(plan.points) > len(points):
        caption += f" These are the first {len(points):,} of {len(plan.points):,}."
    return [
        Heading("The runs"),
        Paragraph(text),
        Table(caption, columns),
        support_chart(plan),
        *_tuple(subject.given, subject.rounded),
    ]


def _tuple(record: Record, rounded: bool) -> list[Block]:
    points = record.points[:_MOST_IN_TUPLE]
    rows = setting_columns(record.problem, points, factors_only=True)
    rows.append(Column(record.weight_column, cells_of(pd.Series(record.weights), True)))
    caption = (
        f"The design {'before rounding, ' * rounded}as statisticians write it (the tuple ξ): "
        "each column is a support point (a setting), and its weight is its share of the runs."
    )
    if len(record.points) > len(points):
        caption += f" These are the first {len(points)} of {len(record.points):,}."
    columns = [Column(str(at + 1), [row.cells[at] for row in rows]) for at in range(len(points))]
    return [Table(caption, [Column("Point", [row.heading for row in rows], False), *columns])]


def run_order(subject: Subject) -> list[Block]:
    """The run sheet, if there are whole runs and not too many."""
    if subject.total is None or subject.total > _MOST_IN_ORDER:
        return []
    sheet = run_sheet(subject.final, subject.seed)
    settings = setting_columns(subject.problem, sheet.iloc[:, 1:])
    return [
        Heading("The order of the runs"),
        Paragraph(
            "A random order keeps drift, such as an instrument warming up, from being mistaken "
            "for the effect of a factor."
        ),
        Table(
            f"The {counted(subject.total, 'run')} in random order (seed {subject.seed}).",
            [_numbered("Run", subject.total), *settings],
        ),
    ]
