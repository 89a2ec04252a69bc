"""A `Chart` → Matplotlib. r-wrapper/R/plot-chart.R does the same for ggplot2."""

import io
import warnings
from typing import Any, Literal

import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis as Scale
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, MaxNLocator, ScalarFormatter

from ...errors import PROCESS_LOCK
from .chart import INK, SIDES, TEXT_POINTS, WIDTH, Axis, Chart, Panel, Series

_MARKERS = {
    "circle": "o",
    "dot": "o",
    "triangle": "^",
    "square": "s",
    "diamond": "D",
    "cross": "x",
    "none": "",
}
#: Matplotlib knows the other styles of line by our names.
_LINES: dict[str, Any] = {"dotdash": "dashdot"}


def draw(chart: Chart, figure: Figure, titled: bool = True) -> list[Axes]:
    """Fill an empty figure, and return the axes of the panels."""
    figure.set_size_inches(WIDTH, chart.height)
    figure.set_layout_engine("constrained")
    grid = figure.add_gridspec(*chart.shape)
    axes = [figure.add_subplot(grid[panel.row, panel.column]) for panel in chart.panels]
    _draw_panels(chart, axes)
    if titled:
        figure.suptitle(_literal(chart.title), fontsize=11, wrap=True)
    if keys := _keys(chart):
        across = max(1, min(len(keys), 92 // (7 + max(len(str(k.get_label())) for k in keys))))
        figure.legend(
            handles=keys, loc="outside lower center", ncols=across, frameon=False, fontsize=9
        )
    return axes


def picture(chart: Chart, form: Literal["svg", "png"]) -> bytes:
    """The chart for a report, whatever the user's own Matplotlib settings and backend."""
    # In SVG the text stays text, and the reader's browser finds a font for any script.
    settings = {"svg.fonttype": "none", "svg.hashsalt": "compdoe"}
    stream = io.BytesIO()
    # Matplotlib takes these from the process's settings alone, and so it does its warnings.
    with PROCESS_LOCK, matplotlib.style.context(["default", settings]), warnings.catch_warnings():
        if form == "svg":
            warnings.filterwarnings("ignore", "Glyph .* missing|.* does not support .* natively")
        figure = Figure()
        draw(chart, figure, titled=False)
        figure.savefig(stream, format=form, dpi=220, metadata={"Date": None})
    return stream.getvalue()


def draw_on(chart: Chart, axes: Axes) -> None:
    """Draw a chart of one panel on the user's axes."""
    _draw_panels(chart, [axes])
    axes.set_title(_literal(chart.title), fontsize=11)
    if keys := _keys(chart):
        axes.legend(handles=keys, fontsize=9)


def _draw_panels(chart: Chart, axes: list[Axes]) -> None:
    """Draw the marks, then the scales."""
    for marks in chart.marks:
        series = chart.series[marks["series"].iloc[0]]
        _draw_marks(axes[marks["panel"].iloc[0]], marks, series)
    for panel, one in zip(chart.panels, axes, strict=True):
        _frame(chart, panel, one)


def _draw_marks(axes: Axes, marks: pd.DataFrame, series: Series) -> None:
    x, y, size = (marks[name].to_numpy() for name in ("x", "y", "size"))
    style: dict[str, Any] = {"color": series.colour, "zorder": 2}
    mark = marks["mark"].iloc[0]
    if mark == "line":
        axes.plot(x, y, linestyle=_LINES.get(series.line, series.line), linewidth=size[0], **style)
    elif mark == "bar":
        axes.barh(y, x, height=0.62, **style)
    elif mark == "area":
        pieces = list(np.column_stack([x, y]).reshape(-1, 4, 2))
        axes.add_collection(PolyCollection(pieces, linewidths=size[0], joinstyle="round", **style))
    elif mark == "point" and series.marker == "dot":
        axes.scatter(x, y, size**2, edgecolors="white", linewidths=0.7, **style)
    elif mark == "point":
        width = 1.2 if series.marker == "cross" else 0
        axes.scatter(x, y, size**2, marker=_MARKERS[series.marker], linewidths=width, **style)
    else:
        for *place, gap, label, side in zip(x, y, size, marks["label"], marks["side"], strict=True):
            right, up = SIDES[side]
            axes.annotate(
                _literal(label),
                (place[0], place[1]),
                (right * gap, up * gap),
                textcoords="offset points",
                ha=("right", "center", "left")[right + 1],
                va=("top", "center_baseline", "bottom")[up + 1],
                fontsize=TEXT_POINTS,
                **style,
            )


def _frame(chart: Chart, panel: Panel, axes: Axes) -> None:
    axes.set(xlim=(panel.x.low, panel.x.high), ylim=(panel.y.low, panel.y.high))
    if chart.layout == "bare":
        axes.set_aspect("equal")
        axes.set_axis_off()
        return
    rows, columns = chart.shape
    narrow = columns + bool(panel.y.levels) > 2
    _scale(axes.xaxis, panel.x, 7 if columns == 1 else 3 if narrow else 4)
    _scale(axes.yaxis, panel.y, 6 if rows < 3 else 4)
    axes.tick_params(labelsize=TEXT_POINTS, color=INK)
    if len(panel.x.levels) * max(map(len, panel.x.levels), default=0) * columns > 66:
        for label in axes.get_xticklabels():
            label.set(rotation=40, horizontalalignment="right", rotation_mode="anchor")
    if panel.column > 0:
        axes.tick_params(labelleft=False)
        axes.set_ylabel("")
    if chart.layout == "pairs" and panel.row < rows - 1:
        axes.tick_params(labelbottom=False)
        axes.set_xlabel("")
    axes.set_title(_literal(panel.title), fontsize=9.5)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#EBEBEB", linewidth=0.6)
    axes.set_axisbelow(True)


def _scale(scale: Scale, axis: Axis, most: int) -> None:
    scale.set_label_text(_literal(axis.label), fontsize=9.5)
    if axis.levels:
        scale.set_ticks(range(len(axis.levels)), [_literal(level) for level in axis.levels])
        return
    locator = MaxNLocator(most, steps=[1, 2, 2.5, 5, 10])
    if axis.percent:
        # The margin past 100% holds labels, not efficiencies.
        ticks = axis.ticks or locator.tick_values(axis.low, min(axis.high, 1.0))
        scale.set_ticks([tick for tick in ticks if axis.low <= tick <= min(axis.high, 1 + 1e-9)])
        scale.set_major_formatter(lambda value, _: f"{100 * value:.8g}%")
    else:
        scale.set_major_locator(FixedLocator(axis.ticks) if axis.ticks else locator)
        formatter = ScalarFormatter(useOffset=False)
        formatter.set_powerlimits((-5, 7))
        scale.set_major_formatter(formatter)


def _keys(chart: Chart) -> list[Line2D]:
    return [
        Line2D(
            [],
            [],
            color=series.colour,
            marker=_MARKERS[series.marker],
            linestyle=_LINES.get(series.line, series.line),
            # Matplotlib leaves a name that starts with an underscore out of the legend.
            label=" " + _literal(series.name),
        )
        for series in chart.series
        if series.name
    ]


def _literal(text: str) -> str:
    """Matplotlib would read what stands between dollar signs as mathematics."""
    return text.replace("$", r"\$")
