"""``plot``: choose the chart, and draw it or hand it to R."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...errors import DesignError
from ...results.comparison import robustness
from ...results.frame import Design, record_of
from ...results.front import Front, front_of
from ..baselines import beside_others
from .chart import Chart
from .outcomes import efficiency_chart, front_chart, is_robustness, robustness_chart
from .sensitivity import sensitivity_chart
from .support import support_chart

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_OF_A_DESIGN = ("design", "sensitivity", "efficiencies", "robustness")


def plot(
    x: pd.DataFrame,
    kind: str | None = None,
    *,
    factors: str | Sequence[str] | None = None,
    theta: Any = None,
    ax: Axes | None = None,
) -> Any:
    """Plot a design, a Pareto front or a robustness table.

    The colours are safe for colour-blind readers, and series differ in shape too, so the plots
    can be printed in grey.

    Parameters
    ----------
    x : pandas.DataFrame
        A design, or the result of `pareto_front` or `robustness`.
    kind : str, optional
        For a design: ``"design"`` (the default), where the runs are; ``"sensitivity"``, with the
        bound of the proof; ``"efficiencies"``, beside the single-criterion and evenly spaced
        designs; or ``"robustness"``. For a front, ``"front"``.
    factors : str or list of str, optional
        The factors to show in a plot of the design or of its sensitivity.
    theta : optional
        For the robustness of a design, the values of the parameters to try, as in `robustness`.
    ax : matplotlib.axes.Axes, optional
        Where to draw a plot of one panel. By default it gets a new figure.

    Returns
    -------
    matplotlib.axes.Axes or numpy.ndarray
        The axes, or a flat array of them if the plot has several panels.

    Examples
    --------
    >>> import compdoe as cd
    >>> from matplotlib.figure import Figure
    >>> design = cd.compound_design("~ x + I(x^2)", {"x": (-1, 1)}, "DE")
    >>> cd.plot(design, "sensitivity", ax=Figure().add_subplot()).get_ylabel()
    'Sensitivity'
    """
    import matplotlib.axes

    from .draw import draw, draw_on

    chart = _chart(x, kind, factors, theta)
    if ax is None:
        import matplotlib.pyplot as plt

        axes = draw(chart, plt.figure())
        return axes[0] if len(axes) == 1 else np.array(axes, dtype=object)
    if not isinstance(ax, matplotlib.axes.Axes):
        raise DesignError(f"ax must be one Matplotlib Axes, but is of type {type(ax).__name__}")
    if len(chart.panels) > 1:
        raise DesignError(
            f"ax is one pair of axes, but this plot has {len(chart.panels)} panels; leave ax out"
        )
    draw_on(chart, ax)
    return ax


def plot_data(
    x: pd.DataFrame,
    kind: str | None = None,
    factors: str | Sequence[str] | None = None,
    theta: Any = None,
) -> dict[str, Any]:
    """What `plot` would draw, as the plain data from which R builds a ggplot."""
    return _chart(x, kind, factors, theta).plain()


def _chart(x: pd.DataFrame, kind: str | None, factors: Any, theta: Any) -> Chart:
    kinds: tuple[str, ...] = _OF_A_DESIGN
    if isinstance(x, Front):
        kinds = ("front",)
    elif isinstance(x, pd.DataFrame) and not isinstance(x, Design) and is_robustness(x):
        kinds = ("robustness",)
    else:
        record_of(x, "x")
    kind = kinds[0] if kind is None else kind
    if not isinstance(kind, str) or kind not in kinds:
        hint = "; for a front, plot the result of pareto_front()" * (str(kind) == "front")
        raise DesignError(
            f"kind is {kind!r}, but for this x it must be {' or '.join(map(repr, kinds))}{hint}"
        )
    if factors is not None and kind not in ("design", "sensitivity"):
        raise DesignError(f"factors does not apply to kind={kind!r}; leave it out")
    needs_theta = kind == "robustness" and isinstance(x, Design)
    if needs_theta and theta is None:
        raise DesignError("kind='robustness' needs theta, the values of the parameters to try")
    if theta is not None and not needs_theta:
        raise DesignError("theta applies only to a design with kind='robustness'; leave it out")

    if kind == "front":
        return front_chart(front_of(x).frame)
    if kind == "robustness":
        return robustness_chart(robustness(x, theta) if needs_theta else x)
    if kind == "efficiencies":
        return efficiency_chart({"This design": record_of(x), **beside_others(x)})
    return (support_chart if kind == "design" else sensitivity_chart)(record_of(x), factors)
