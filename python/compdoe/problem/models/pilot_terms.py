"""The terms of a statsmodels formula, computed at new points as they were on the pilot's data.

patsy and formulaic remember the state of their own transforms, but would compute a term such as
I(x - x.mean()) afresh. Such a term is rewritten with the pilot's own numbers, and kept only if it
then gives the fit's own model matrix.
"""

import ast
import contextlib
import copy
import importlib
import keyword
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...errors import DesignError
from .external import ExternalBasis

#: Values that differ by this share of their column's size differ only by rounding.
_ROUNDING = 1e-8
_ELEMENTWISE = {"I", "C", "np.log", "np.exp", "np.sqrt"}
#: The source of a term, and the numbers that it names.
Rewritten = tuple[str, dict[str, Any]]
Term = Callable[[pd.DataFrame], Any]


def _names(code: str) -> set[str]:
    """The names that code reads: bare, or in Q("...") or backticks."""
    bare = re.sub(r""""[^"]*"|'[^']*'|`[^`]*`""", "", code)
    found = set(re.findall(r"(?<![\w.])[^\W\d]\w*\b(?!\s*\(|\s*=[^=])", bare))
    return found | {
        *re.findall(r"""Q\(\s*["'](.*?)["']\s*\)""", code),
        *re.findall("`(.*?)`", code),
    }


class _Layout(ABC):
    """What a formula's library learnt from the pilot. `sources` has the code of each term."""

    sources: dict[str, str]
    variables: set[str]

    @abstractmethod
    def evaluate(self, term: str, rewritten: Rewritten, points: pd.DataFrame) -> Any:
        """The value of some code, where the names of a term are known."""

    @abstractmethod
    def matrix(self, points: pd.DataFrame, given: Mapping[str, Any]) -> tuple[Any, Sequence[str]]:
        """The regressors and their names, with the values of some terms given."""


class _Patsy(_Layout):
    def __init__(self, info: Any, columns: Iterable[Any], rows: int) -> None:
        self._info = info
        self._states = {x.name(): about.state for x, about in info.factor_infos.items()}
        self.sources = {term: state["eval_code"] for term, state in self._states.items()}
        self.variables = {
            name
            for term, state in self._states.items()
            for name in _names(term)
            if name in columns or self._was_column(name, state["eval_env"], rows)
        }

    @staticmethod
    def _was_column(name: str, scope: Any, rows: int) -> bool:
        """Whether a name is data, though the fit's frame no longer has it."""
        try:
            value = scope.namespace[name] if name in scope.namespace else scope.eval(name)
        except (NameError, SyntaxError):
            return not keyword.iskeyword(name)
        return isinstance(value, np.ndarray | pd.Series | list) and len(value) >= rows

    def evaluate(self, term: str, rewritten: Rewritten, points: pd.DataFrame) -> Any:
        state, (source, numbers) = self._states[term], rewritten
        names = {**dict(points.items()), **state["transforms"], **numbers}
        return state["eval_env"].eval(source, inner_namespace=names)

    def matrix(self, points: pd.DataFrame, given: Mapping[str, Any]) -> tuple[Any, Sequence[str]]:
        patsy, info = importlib.import_module("patsy"), self._info
        if given:
            factors = dict(info.factor_infos)
            for factor, old in factors.items():
                if factor.name() in given:
                    value = {"_given": given[factor.name()]}
                    state = {**old.state, "eval_code": "_given", "transforms": value}
                    factors[factor] = patsy.FactorInfo(
                        factor, old.type, state, old.num_columns, old.categories
                    )
            info = patsy.DesignInfo(info.column_names, factors, info.term_codings)
        keep = patsy.NAAction("raise", [])
        return patsy.build_design_matrices([info], points, NA_action=keep)[0], info.column_names


class _Formulaic(_Layout):
    def __init__(self, spec: Any) -> None:
        self._spec = spec
        factors = (factor for term in spec.formula for factor in term.factors)
        self.sources = {x.expr: x.expr for x in factors if x.eval_method.value == "python"}
        self.variables = {str(name) for name in spec.required_variables}

    def evaluate(self, term: str, rewritten: Rewritten, points: pd.DataFrame) -> Any:
        run = importlib.import_module("formulaic.utils.stateful_transforms").stateful_eval
        layers = importlib.import_module("formulaic.utils.layered_mapping").LayeredMapping
        transforms = importlib.import_module("formulaic.transforms").TRANSFORMS
        names = layers(layers(dict(points.items()), name="data"), rewritten[1], transforms)
        value = run(rewritten[0], names, {}, copy.deepcopy(self._spec.transform_state), self._spec)
        value = getattr(value, "__wrapped__", value)
        return np.column_stack(list(value.values())) if isinstance(value, dict) else value

    def matrix(self, points: pd.DataFrame, given: Mapping[str, Any]) -> tuple[Any, Sequence[str]]:
        spec = self._spec
        if given:
            spec = spec.update(formula=copy.deepcopy(spec.formula))
            for factor in (x for term in spec.formula for x in term.factors if x.expr in given):
                factor.eval_method = "lookup"
            coded = {x for x, (_, state) in spec.encoder_state.items() if "categories" in state}
            kinds = {term: pd.Categorical if term in coded else np.asarray for term in given}
            points = points.assign(
                **{term: kinds[term](np.asarray(x)) for term, x in given.items()}
            )
        # formulaic would take an unknown level for the reference level, with only a warning.
        for term, (_, state) in spec.encoder_state.items():
            if "categories" in state:
                values = points[term] if term in points else self.evaluate(term, (term, {}), points)
                for level in set(np.asarray(values).tolist()) - set(state["categories"]):
                    raise ValueError(f"the pilot has no level {level!r} of {term}; leave it out")
        return spec.get_model_matrix(points, na_action="ignore"), spec.column_names


def _same(found: Any, known: Any, whole: Any) -> bool:
    if found.shape != known.shape:
        return False
    if known.dtype.kind != "f" or found.dtype.kind not in "fiu":
        return bool((pd.isna(known) | (found.astype(str) == known.astype(str))).all())
    sizes = np.where(np.isfinite(whole), np.abs(whole), 0).max(axis=0)
    return bool(((np.abs(found - known) <= _ROUNDING * sizes) | ~np.isfinite(known)).all())


def _attempt(term: Term, points: pd.DataFrame) -> Any:
    """A term's values; None if it fails, which the user is told when the design needs it."""
    with contextlib.suppress(Exception), np.errstate(all="ignore"):
        value = term(points)
        return np.asarray(value.data if type(value).__name__ == "_CategoricalBox" else value)
    return None


def _is_pointwise(term: Term, points: pd.DataFrame) -> bool:
    """Whether a term's value at a point stays the same in other company."""
    whole, size = _attempt(term, points), len(points)
    if whole is None or whole.shape[:1] != (size,):
        return True
    third = max(size // 3, 1)
    for rows in (np.arange(third), np.arange(third - 1, size), [size // 2], [0, 0, size - 1]):
        part = _attempt(term, points.iloc[rows].reset_index(drop=True))
        if part is not None and not _same(part, whole[rows], whole):
            return False
    return True


def _line(inputs: Any, outputs: Any) -> tuple[float, float, float] | None:
    """The centre, slope and height of the line through some values, if they lie on one."""
    if outputs is None or inputs.shape != outputs.shape or outputs.dtype.kind != "f":
        return None
    known = np.isfinite(inputs) & np.isfinite(outputs)
    x, y = inputs[known], outputs[known]
    if len(np.unique(x)) < 2:
        return None
    slope = (x - x.mean()) @ (y - y.mean()) / ((x - x.mean()) ** 2).sum()
    return (x.mean(), slope, y.mean()) if _same((x - x.mean()) * slope + y.mean(), y, y) else None


class _Freezer(ast.NodeTransformer):
    """Puts the pilot's numbers in the place of each summary, and of each call that rescales."""

    def __init__(self, layout: _Layout, term: str, data: pd.DataFrame) -> None:
        self._layout, self._term, self._data = layout, term, data
        self.numbers: dict[str, Any] = {}

    def _function(self, node: ast.AST, **more: Any) -> Term:
        return partial(self._layout.evaluate, self._term, (ast.unparse(node), self.numbers | more))

    def _named(self, value: Any) -> str:
        self.numbers[name := f"_pilot{len(self.numbers)}"] = value
        return name

    def visit(self, node: ast.AST) -> Any:
        node = self.generic_visit(node)
        if not isinstance(node, ast.Call | ast.Subscript | ast.Attribute):
            return node
        value = _attempt(self._function(node), self._data)
        if value is None or value.dtype.kind not in "fiub":
            return node
        if value.shape[:1] != (len(self._data),):
            return ast.Name(self._named(self._function(node)(self._data)))
        if isinstance(node, ast.Call) and node.args:
            return node if _is_pointwise(self._function(node), self._data) else self._rescaled(node)
        return node

    def _rescaled(self, node: ast.Call) -> ast.AST:
        """A call such as zscore(x), as the line that it was on the pilot."""
        inputs = _attempt(self._function(node.args[0]), self._data)
        if inputs is None or inputs.dtype.kind not in "fiu":
            return node
        # Ranks lie on a line too if the levels are evenly spaced, but not at uneven numbers.
        uneven = np.arange(1.0, len(inputs) + 1) ** 2
        trial = ast.Call(node.func, [ast.Name("_uneven"), *node.args[1:]], node.keywords)
        line = _line(inputs, _attempt(self._function(node), self._data))
        again = _attempt(self._function(trial, _uneven=pd.Series(uneven)), self._data)
        if line is None or _line(uneven, again) is None:
            return node
        centre, slope, height = map(self._named, line)
        source = f"(({ast.unparse(node.args[0])}) - {centre}) * {slope} + {height}"
        return ast.parse(source, mode="eval").body


def _plain(points: pd.DataFrame) -> pd.DataFrame:
    # The fit has its own order of levels, and would refuse a column that declares another.
    coded = [name for name, kind in points.dtypes.items() if isinstance(kind, pd.CategoricalDtype)]
    return points.astype(dict.fromkeys(coded, object)) if coded else points


class _Terms:
    """A fit's regressors, with any terms that have been rewritten."""

    def __init__(self, layout: _Layout, names: list[str], text: str) -> None:
        self._layout, self._names, self._text = layout, names, text
        self._rewritten: dict[str, Rewritten] = {}

    def __call__(self, points: pd.DataFrame) -> Any:
        points = _plain(points)
        given = {
            term: self._layout.evaluate(term, x, points) for term, x in self._rewritten.items()
        }
        matrix, columns = self._layout.matrix(points, given)
        # The fit may have dropped some of its formula's columns.
        return np.asarray(matrix, dtype=float)[:, [list(columns).index(x) for x in self._names]]

    def _is_arithmetic(self, term: str) -> bool:
        """Whether a term plainly reads nothing but its own point, so that it needs no trial."""
        words = set(re.findall(r"[^\W\d][\w.]*|[\[@]", term))
        return term in self._layout.variables or words <= self._layout.variables | _ELEMENTWISE

    def _dependent(self, points: pd.DataFrame) -> list[str]:
        """The terms whose value at one of these points depends on the others."""
        codes: dict[str, Rewritten] = {k: (x, {}) for k, x in self._layout.sources.items()}
        return [
            term
            for term, code in (codes | self._rewritten).items()
            if not self._is_arithmetic(term)
            and not _is_pointwise(partial(self._layout.evaluate, term, code), points)
        ]

    def _refusal(self, term: str) -> DesignError:
        return DesignError(
            f"in the fit {self._text}, the value of {term} at a point depends on the other points, "
            "and what it was in the pilot cannot be recovered (the data may have changed since); "
            "refit it with center(), standardize() or plain numbers"
        )

    def learn(self, tables: list[tuple[pd.DataFrame, Any]], exog: Any) -> None:
        """Rewrite the terms by the first table whose kept rows then give the fit's matrix."""
        failed, variables = [], list(self._layout.variables)
        for table, kept in [] if all(map(self._is_arithmetic, self._layout.sources)) else tables:
            if not len(kept) or not set(variables) <= set(table):
                continue
            data = _plain(table[variables]).reset_index(drop=True)
            dependent = self._dependent(data)
            if not dependent:
                continue
            for term in dependent:
                with contextlib.suppress(SyntaxError):  # formulaic's backticks are not Python
                    freezer = _Freezer(self._layout, term, data)
                    tree = freezer.visit(ast.parse(self._layout.sources[term], mode="eval"))
                    self._rewritten[term] = ast.unparse(tree), freezer.numbers
            left, found = self._dependent(data), _attempt(self, data.iloc[kept])
            if not left and found is not None and _same(found, exog, exog):
                return
            failed += left or dependent
            self._rewritten.clear()
        if failed:
            raise self._refusal(failed[0])

    def names(self, candidates: pd.DataFrame) -> list[str]:
        """The parameters, once the candidates show no term that the pilot's data did not."""
        for term in self._dependent(_plain(candidates)):
            raise self._refusal(term)
        return self._names


def formula_basis(
    learnt: Any, names: list[str], text: str, data: pd.DataFrame, kept: Any, exog: Any
) -> ExternalBasis:
    """The fit's own transforms, with the knots, centres and contrasts that it learnt.

    `data` is the fit's table as it is now, and `kept` the rows of it that gave the matrix `exog`.
    """
    by_patsy = hasattr(learnt, "factor_infos")
    rows = len(exog)
    layout = _Patsy(learnt, data.columns, rows) if by_patsy else _Formulaic(learnt)
    variables = [x for x in data.columns if x in layout.variables]
    variables += sorted(layout.variables - set(variables))
    # A factor that is a term by itself is in the matrix, whatever became of the table.
    tables = [(data, kept), (pd.DataFrame(exog, columns=names), np.arange(rows))]
    terms = _Terms(layout, names, text)
    terms.learn(tables, exog)
    return ExternalBasis(terms, terms.names, text, variables)
