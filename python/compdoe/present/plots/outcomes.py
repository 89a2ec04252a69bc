"""Charts of efficiencies: beside other designs, along a Pareto front, and at other parameters."""

import numpy as np
import pandas as pd

from ...errors import DesignError
from ...planning.record import Record
from ..wording import percent
from .chart import BLUE, GREY, INK, VERMILION, Axis, Chart, Panel, Series, short
from .factors import MOST_PANELS


def efficiency_chart(designs: dict[str, Record]) -> Chart:
    """A panel for each criterion, with a bar for each design. The first design stands out."""
    goals = next(iter(designs.values())).problem.goals
    table = np.array([record.efficiencies for record in designs.values()])
    room = 1.33 if len(goals) in (1, 2, 4) else 1.55
    across = Axis("Efficiency", 0.0, max(1.0, float(table.max())) * room, percent=True)
    names = Axis.of_levels("", list(designs)[::-1], width=40)
    chart = Chart.wrapped(
        "Efficiency beside other designs",
        "Longer bars are better; 100% is the best that can be done for that goal alone.",
        [Panel(across, names, short(goal.label, 22)) for goal in goals],
    )
    chart.height = 1.2 + chart.shape[0] * (0.45 + 0.27 * len(designs))
    places = np.arange(len(designs))[::-1]
    for panel, (goal, values) in enumerate(zip(goals, table.T, strict=True)):
        chart.add("bar", Series(colour=BLUE), values[:1], places[:1], panel)
        chart.add("bar", Series(colour="#B3B3B3"), values[1:], places[1:], panel)
        floor = goal.floor or 0.0
        if floor:
            line = Series("Least efficiency asked for", VERMILION, line="dashed")
            chart.add("line", line, [floor, floor], [names.low, names.high], panel, 1.2)
        # A label that the floor's line would cross stands beyond it.
        ends = np.where((values < floor) & (floor < values + 0.35), floor, values)
        labels = [percent(value) for value in values]
        chart.add("text", Series(colour=INK), ends, places, panel, 3, labels, "right")
    return chart


def front_chart(front: pd.DataFrame) -> Chart:
    """Each traded criterion's efficiency against each other's."""
    most = front.groupby("criterion", sort=False)["importance"].max()
    labels = list(most.index[most > 0])
    table = front.pivot(index="point", columns="criterion", values="efficiency")[labels]
    chart = Chart.paired(
        "What one goal costs another",
        "Each point is an optimal design, with its number. Up and to the right is better.",
        [Axis.over(f"Efficiency: {label}", table[label], 0.1, percent=True) for label in labels],
    )
    # The ends come first, so that they are never the ones left without a number.
    table = table.iloc[[0, -1, *range(1, len(table) - 1)]]
    for number, panel in enumerate(chart.panels):
        x, y = table[labels[panel.column]], table[labels[panel.row + 1]]
        if len(labels) == 2:
            chart.add("line", Series(colour=GREY, line="solid"), x.sort_index(), y.sort_index())
        chart.add("point", Series(marker="circle"), x, y, number, 6)
        chart.annotate(x, y, [str(point) for point in table.index], 6, number)
    return chart


def is_robustness(table: pd.DataFrame) -> bool:
    """Whether a frame has the columns that `robustness` gives."""
    ends = [str(name).lstrip(".") for name in table.columns[-2:]]
    return ends == ["criterion", "efficiency"] and table.shape[1] > 2 and table.columns.is_unique


def robustness_chart(table: pd.DataFrame) -> Chart:
    """A panel for each parameter that varies, with a line for each criterion."""
    *parameters, criterion, efficiency = table.columns
    numbers = table[[*parameters, efficiency]]
    if (
        table.empty
        or any(t.kind not in "fiu" for t in numbers.dtypes)
        or numbers.isna().any().any()
    ):
        raise DesignError(
            "x must hold numbers for the parameters and efficiencies, as robustness() gives; "
            "to compare a design with others, use plot(design, kind='efficiencies')"
        )
    varying = [name for name in parameters if table[name].nunique() > 1] or parameters[:1]
    if len(varying) > MOST_PANELS:
        raise DesignError(
            f"{len(varying)} parameters vary, and a plot has room for {MOST_PANELS}; vary fewer"
        )
    up = Axis.over("Efficiency", [0, 1, table[efficiency].max()], 0.04, percent=True)
    several = len(varying) > 1
    chart = Chart.wrapped(
        "Efficiency if the guesses are wrong",
        "Each point compares this design with the best one for those true values."
        + " The lines follow the worst case among the values tried for the other parameters."
        * several,
        [Panel(Axis.over(f"True value of {name}", table[name]), up) for name in varying],
    )
    for number, (label, rows) in enumerate(table.groupby(criterion, sort=False, observed=True)):
        series = Series.numbered(number, short(str(label)) + " (line: worst case)" * several)
        for panel, name in enumerate(varying):
            worst = rows.groupby(name)[efficiency].min()
            if len(worst) > 1:
                chart.add("line", series, worst.index, worst, panel)
            chart.add("point", series, rows[name], rows[efficiency], panel, 4 if several else 5.5)
    return chart
