"""The variables of a linear formula: numbers, bases such as poly(), and categories."""

import functools
import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ...criteria.arrays import Array, Indices
from ...errors import DesignError
from .. import limits
from ..inputs import listed, shown
from ..units.columns import Category, Columns, nearest
from ..units.points import Points
from .accuracy import Expression, can_cancel
from .contrasts import check_contrast
from .machine import Machine, constant, numeric
from .singularities import all_finite, evaluate
from .smooth import OrthogonalPolynomials, Splines, quantiles
from .tree import Node, spell_value

_FACTORS = {
    "factor": ("x", "levels"),
    "as.factor": ("x",),
    "ordered": ("x", "levels"),
    "relevel": ("x", "ref"),
    "C": ("object", "contr"),
}
_SPLINES = {
    "bs": ("x", "df", "knots", "degree", "intercept", "Boundary.knots"),
    "ns": ("x", "df", "knots", "intercept", "Boundary.knots"),
}


class TooCoarseError(DesignError):
    """The candidates cannot estimate the model, and more values of `factors` might."""

    factors: tuple[str, ...] = ()


class Numeric(NamedTuple):
    """Columns of numbers, and what follows the variable's name in the name of each.

    They are the values of the `inputs`, or what `combine` makes of those.
    """

    suffixes: list[str]
    columns: Callable[[Columns], list[Any]]
    inputs: tuple[Node, ...]
    combine: Callable[..., list[Any]] | None = None


class Categorical(NamedTuple):
    """Levels as R prints them, each point's level (−1 for none), their coding and their source."""

    labels: list[str]
    codes: Callable[[Columns], Indices]
    contrast: Any
    tree: Node


@dataclass(frozen=True)
class Setting:
    """What variables are fitted to: the candidates, and the model's known constants.

    The runs already `made` may have levels that the candidates lack, such as an earlier block.
    `delicate` collects the expressions that can cancel, each with whether it is then centred, so
    that its error counts against its spread and not its size.
    """

    candidates: Points
    fixed: Mapping[str, Any] = field(default_factory=dict)
    scales: Mapping[str, float] = field(default_factory=dict)
    made: Columns | None = None
    delicate: dict[Node, tuple[Expression, bool]] = field(default_factory=dict)

    def watch(self, node: Node, centred: bool = False) -> None:
        """Note an expression that becomes a regressor."""
        if can_cancel(node) or (centred and node.kind != "name"):
            self.delicate[node] = Expression(node, (), self.scales), centred

    def raw(self, node: Node, columns: Columns) -> Any:
        """The value of an expression, of whatever type."""
        return Machine().run(node, {**self.fixed, **columns})[0]

    def numbers(self, node: Node, columns: Columns) -> Any:
        """The value of an expression as numbers, with any limits taken."""
        if node in self.delicate:
            count = len(next(iter(columns.values()), [0]))
            return self.delicate[node][0]({**self.fixed, **columns}, (1, count))[0, 0]
        value = numeric(self.raw(node, columns), node)
        if node.kind == "name" or all_finite(np.asarray(value)):
            return value
        shape = np.shape(value) or (1,)
        return evaluate(node, {**self.fixed, **columns}, shape, (), self.scales)[0]

    def distinct(
        self, node: Node, compute: Any = None, enough: float = math.inf
    ) -> tuple[Array, Array]:
        """The finite values that an expression takes on the candidates, and how often.

        The search may stop once it has found more than `enough`.
        """
        parts = []
        for columns, repeats in self.candidates.spread(node.names()):
            found = compute(columns) if compute else self.numbers(node, columns)
            values, times = np.unique(found, return_counts=True)
            parts.append((values, times * float(repeats)))
            if len(values) > enough + 3:  # NaN and the infinities do not count
                break
        values, which = np.unique(np.concatenate([x for x, _ in parts]), return_inverse=True)
        counts = np.bincount(which, np.concatenate([count for _, count in parts]))
        finite = np.isfinite(values)
        if not finite.any():
            raise node.error("this is not finite at any candidate; correct it or the space")
        return values[finite], counts[finite].astype(float)

    def option(self, node: Node | None, default: Any, kind: type) -> Any:
        """The value of an argument such as `degree`, which is a bool, an int or an array."""
        if node is None:
            return default
        value = constant(node, self.fixed)
        items = value if isinstance(value, tuple) else (value,)
        real = all(isinstance(item, float) and math.isfinite(item) for item in items)
        if kind is bool and isinstance(value, bool):
            return value
        if kind is int and real and isinstance(value, float) and value % 1 == 0 and value >= 1:
            if value > limits.PARAMETERS:
                raise node.error(f"this passes the limit of {limits.PARAMETERS} parameters")
            return int(value)
        if kind is np.ndarray and real:
            return np.array(items, dtype=float)
        wanted = {bool: "TRUE or FALSE", int: "a whole number above 0"}.get(kind, "numbers")
        raise node.error(f"this must be {wanted}, not {shown(value)}")


def variable(node: Node, setting: Setting) -> Numeric | Categorical:
    """The variable that a node of a linear formula stands for."""
    if not any(name in setting.candidates.names for name in node.names()):
        raise node.error("this term has no factor in it; remove it, or write 1 for the intercept")
    if node.function in ("poly", "polym"):
        return _polynomial(node, setting)
    if node.function in _SPLINES:
        return _spline(node, setting)
    if node.function == "scale":
        return _scaled(node, setting)
    if node.function in _FACTORS:
        return _factor(node, setting)
    value = setting.raw(node, setting.candidates.first)
    if isinstance(value, Category) or getattr(value, "dtype", None) == np.bool_:
        return _categories(node, setting)
    setting.watch(node)
    return Numeric([""], lambda columns: [setting.numbers(node, columns)], (node,))


def _categories(node: Node, setting: Setting) -> Categorical:
    """Any expression as categories: the levels that the candidates and existing runs have."""
    sample = setting.raw(node, setting.candidates.first)

    def raw(columns: Columns) -> Any:
        value = setting.raw(node, columns)
        return value.codes if isinstance(value, Category) else numeric(value, node)

    present = setting.distinct(node, raw, limits.PARAMETERS)[0]
    if setting.made is not None:
        made = np.unique(raw(setting.made))
        present = np.union1d(present, made[np.isfinite(made) & (nearest(present, made) < 0)])
    if len(present) > limits.PARAMETERS:
        raise node.error(
            f"this has more levels than the limit of {limits.PARAMETERS} parameters; "
            "give it fewer levels, or use it as a number"
        )
    if isinstance(sample, Category):
        levels = [sample.levels[code] for code in present.astype(int)]
    else:
        levels = present.astype(np.asarray(sample).dtype).tolist()
    contrast = "poly" if isinstance(sample, Category) and sample.ordered else "treatment"
    labels = [spell_value(level) for level in levels]
    return Categorical(labels, lambda columns: nearest(present, raw(columns)), contrast, node)


def _factor(node: Node, setting: Setting) -> Categorical:
    signature = _FACTORS[str(node.function)]
    given = node.bind(signature, 2 if node.function == "relevel" else 1)
    inner = given[signature[0]]
    found = (_factor if inner.function in _FACTORS else _categories)(inner, setting)
    if node.function == "ordered":
        found = found._replace(contrast="poly")
    reference = given.get("ref")
    if (coded := given.get("contr")) is not None:
        if coded.function == "Treatment" and coded.children:
            reference = coded.bind(("reference",))["reference"]
        elif coded.kind not in ("name", "text", "call") or coded.children:
            raise coded.error("name the contrasts here, or give a matrix as contrasts=")
        found = found._replace(contrast=check_contrast(coded.value, "the contrasts in C()"))
    if (asked := reference or given.get("levels")) is None:
        return found
    value = constant(asked, setting.fixed)
    labels = [spell_value(level) for level in (value if isinstance(value, tuple) else (value,))]
    if reference:
        labels += [label for label in found.labels if label not in labels]
    if sorted(labels) != sorted(found.labels):
        raise asked.error(f"this does not match the candidates' levels, {listed(found.labels)}")
    order = np.array([*(labels.index(label) for label in found.labels), -1])
    return found._replace(labels=labels, codes=lambda columns: order[found.codes(columns)])


def _exponents(count: int, degree: int) -> list[tuple[int, ...]]:
    chosen = itertools.combinations_with_replacement(range(count + 1), degree)
    powers = {tuple(picks.count(axis) for axis in range(count)) for picks in chosen}
    return sorted(powers, key=lambda power: power[::-1])[1:]


def _polynomial(node: Node, setting: Setting) -> Numeric:
    pairs = list(zip(node.keywords, node.children, strict=True))
    inputs = [child for keyword, child in pairs if keyword in (None, "x")]
    given = {keyword: child for keyword, child in pairs if keyword not in (None, "x")}
    if len(inputs) == 2 and not set(inputs[1].names()) & set(setting.candidates.names):
        given.setdefault("degree", inputs.pop())
    if not inputs or set(given) - {"degree", "raw"}:
        raise node.error("poly() takes one or more variables, degree and raw")
    degree = setting.option(given.get("degree"), 1, int)
    if degree > OrthogonalPolynomials.HIGHEST:
        raise node.error(f"the degree can be {OrthogonalPolynomials.HIGHEST} at most; use splines")
    if math.comb(len(inputs) + degree, degree) > limits.PARAMETERS:
        raise node.error(f"this passes the limit of {limits.PARAMETERS} parameters")
    raw = setting.option(given.get("raw"), False, bool)
    for child in inputs:
        setting.watch(child, centred=not raw)

    # Fitted on first use, so that a problem that is too large is refused before the work.
    @functools.cache
    def basis(child: Node) -> Callable[[Array], list[Array]]:
        if raw:
            return lambda x: list(itertools.accumulate([x] * degree, np.multiply))
        values, counts = setting.distinct(child)
        if len(values) <= degree:
            message = f"degree {degree} needs {degree + 1} distinct values, and this has"
            error = TooCoarseError(*child.error(f"{message} {len(values)}; add levels").args)
            error.factors = tuple(child.names())
            raise error
        return OrthogonalPolynomials(values, counts, degree)

    powers = _exponents(len(inputs), degree)

    def combine(*values: Any) -> list[Any]:
        each = [basis(child)(x) for child, x in zip(inputs, values, strict=True)]
        return [math.prod(each[j][k - 1] for j, k in enumerate(power) if k) for power in powers]

    suffixes = ["" if len(powers) == 1 else ".".join(map(str, power)) for power in powers]
    return _combined(suffixes, inputs, combine, setting)


def _combined(
    suffixes: list[str], inputs: list[Node], combine: Callable[..., list[Any]], setting: Setting
) -> Numeric:
    def columns(at: Columns) -> list[Any]:
        return combine(*(setting.numbers(child, at) for child in inputs))

    return Numeric(suffixes, columns, tuple(inputs), combine)


def _spline(node: Node, setting: Setting) -> Numeric:
    given = node.bind(_SPLINES[str(node.function)])
    natural = node.function == "ns"
    setting.watch(given["x"], centred=True)
    values, counts = setting.distinct(given["x"])
    degree = setting.option(given.get("degree"), 3, int)
    intercept = setting.option(given.get("intercept"), False, bool)
    ends = np.sort(setting.option(given.get("Boundary.knots"), values[[0, -1]], np.ndarray))
    inside = (values >= ends[0]) & (values <= ends[-1]) if len(ends) else ends
    if len(ends) != 2 or ends[0] == ends[1] or not inside.any() or degree > 20:
        raise node.error("a spline needs two ends with candidates between, and degree 20 at most")
    knots = setting.option(given.get("knots"), np.empty(0), np.ndarray)
    if "df" in given and "knots" not in given:
        least = (1 if natural else degree) + intercept
        count = setting.option(given["df"], None, int) - least
        if count < 0:
            raise given["df"].error(f"df must be at least {least} here")
        knots = quantiles(values[inside], counts[inside], count)
    if len(knots) > limits.PARAMETERS or ((knots <= ends[0]) | (knots >= ends[1])).any():
        raise node.error(
            f"the knots, {shown(knots)}, must lie strictly between {ends[0]:g} and {ends[1]:g}; "
            "give other knots, a smaller df or more levels"
        )
    basis = Splines(knots, ends, degree, intercept, natural)
    suffixes = [str(column + 1) * (basis.width > 1) for column in range(basis.width)]
    return _combined(suffixes, [given["x"]], basis, setting)


def _scaled(node: Node, setting: Setting) -> Numeric:
    given = node.bind(("x", "center", "scale"))
    setting.watch(given["x"], centred=True)
    values, counts = setting.distinct(given["x"])

    def chosen(name: str, fitted: float, neutral: float) -> float:
        value = constant(given[name], setting.fixed) if name in given else True
        if isinstance(value, bool):
            return fitted if value else neutral
        return float(numeric(value, node))

    centre = chosen("center", float(counts @ values / counts.sum()), 0.0)
    with np.errstate(over="ignore"):
        spread = np.sqrt(counts @ (values - centre) ** 2 / max(counts.sum() - 1, 1))
    divisor = chosen("scale", float(spread), 1.0)
    return _combined([""], [given["x"]], lambda x: [(x - centre) / divisor], setting)
