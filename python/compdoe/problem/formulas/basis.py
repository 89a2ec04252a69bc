"""The model matrix of a linear formula: the columns of lm(), in its order and with its names."""

import itertools
import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from ...criteria.arrays import Array
from ...errors import DesignError
from .. import limits
from ..inputs import check_names, listed
from ..units.columns import Category
from ..units.points import Block
from .contrasts import coding
from .terms import Terms, expand
from .tree import Node
from .variables import Categorical, Numeric, Setting, variable

INTERCEPT = "(Intercept)"


class Basis:
    """A linear formula, fitted to the candidates.

    `contrasts` are by variable, and if the formula is `alone` it must use them all. A dot stands
    for every factor but the `responses`.
    """

    def __init__(
        self,
        tree: Node,
        setting: Setting,
        contrasts: Mapping[str, Any],
        responses: Collection[str] = (),
        alone: bool = True,
    ) -> None:
        factors = tuple(x for x in setting.candidates.names if x not in responses)
        labelled = (k for k, x in setting.candidates.first.items() if isinstance(x, Category))
        terms = expand(tree, factors, tuple(labelled))
        if not alone:
            contrasts = {name: x for name, x in contrasts.items() if name in tree.names()}
        self._setting = setting
        self._intercept, self._offsets = terms.intercept, terms.offsets
        used = sorted({at for term in terms.terms for at in term})
        self._variables = {at: _variable(terms.variables[at], setting) for at in used}
        spelt = {at: terms.variables[at].spelling() for at in used}
        self._choose_contrasts(contrasts, spelt)
        #: For each term, its variables, each with the matrix that codes it if it is categorical.
        self._terms: list[list[tuple[int, Array | None]]] = []
        names = [INTERCEPT] * terms.intercept
        #: The names that each column is computed from.
        self.sources: list[set[str]] = [set()] * terms.intercept
        for term, full in zip(terms.terms, self._dummies(terms), strict=True):
            coded = [self._code(at, at in full, terms.variables[at]) for at in term]
            width = math.prod(len(suffixes) for _, suffixes in coded)
            what = "the model has at least {} parameters"
            limits.within(len(names) + width, limits.PARAMETERS, what, "use fewer terms or levels")
            self._terms.append([(at, part[0]) for at, part in zip(term, coded, strict=True)])
            pieces = [
                [spelt[at] + s for s in part[1]] for at, part in zip(term, coded, strict=True)
            ]
            names += [":".join(picks[::-1]) for picks in itertools.product(*pieces[::-1])]
            self.sources += [{name for at in term for name in terms.variables[at].names()}] * width
        if not names:
            raise tree.error("the model has no parameters; add a term")
        self.names = check_names(names, "the model's list of parameters")

    def _choose_contrasts(self, contrasts: Mapping[str, Any], spelt: dict[int, str]) -> None:
        known = {
            _bare(spelt[at]): at for at, x in self._variables.items() if isinstance(x, Categorical)
        }
        for name, contrast in contrasts.items():
            if _bare(name) not in known:
                options = listed(spelt[at] for at in known.values()) or "none"
                raise DesignError(
                    f"contrasts names {name!r}, which is not a categorical variable of the "
                    f"formula (it has {options}); remove it, or use factor() in the formula"
                )
            found = self._variables[known[_bare(name)]]
            assert isinstance(found, Categorical)
            self._variables[known[_bare(name)]] = found._replace(contrast=contrast)

    def _dummies(self, terms: Terms) -> list[set[int]]:
        """For each term, the variables that need a column for every level, by R's rule."""
        result: list[set[int]] = []
        earlier: list[set[int]] = [set()]
        first = not terms.intercept
        for term in terms.terms:
            members = set(term)
            factors = [at for at in term if isinstance(self._variables[at], Categorical)]
            full = {at for at in factors if not any(members - {at} <= x for x in earlier)}
            if first and factors:
                full.add(factors[0])
                first = False
            result.append(full)
            earlier.append(members)
        return result

    def _code(self, at: int, full: bool, node: Node) -> tuple[Array | None, list[str]]:
        found = self._variables[at]
        if isinstance(found, Numeric):
            return None, found.suffixes
        if len(found.labels) < 2:
            raise node.error(
                f"this has only the level {listed(found.labels)} among the candidates; "
                "add another, or remove the term"
            )
        if full:
            matrix, suffixes = np.eye(len(found.labels)), found.labels
        else:
            matrix, suffixes = coding(found.contrast, found.labels, node.spelling())
        # The code −1, of a level that the candidates lack, picks this last entry.
        return np.vstack([matrix, np.full(matrix.shape[1], np.nan)]).T.copy(), suffixes

    def __call__(self, block: Block) -> tuple[Array, Any]:
        """The (m, p) model matrix, and the offset."""
        columns = block.columns
        matrix = np.empty((len(self.names), block.count))
        row = int(self._intercept)
        matrix[:row] = 1.0
        with np.errstate(all="ignore"):
            values = {at: found[1](columns) for at, found in self._variables.items()}
            for term in self._terms:
                parts = [values[at] if by is None else by[:, values[at]] for at, by in term]
                for first, *others in itertools.product(*parts[::-1]):
                    if others:
                        np.multiply(first, others[0], out=matrix[row])
                        for other in others[1:]:
                            matrix[row] *= other
                    else:
                        matrix[row] = first
                    row += 1
            offset = sum(self._setting.numbers(node, columns) for node in self._offsets)
        return matrix.T, offset


def _variable(node: Node, setting: Setting) -> Numeric | Categorical:
    """A variable, which may be several columns that cbind() joins."""
    if node.function != "cbind" or not set(node.names()) & set(setting.candidates.names):
        return variable(node, setting)
    pairs = zip(node.keywords, node.children, strict=True)
    names = [keyword or (child.value if child.kind == "name" else "") for keyword, child in pairs]
    # lm() numbers the columns if none has a name. Where its names would repeat, so do we.
    suffixes = [x if names.count(x) == 1 else str(at) for at, x in enumerate(names, 1)]
    return Numeric(
        suffixes if len(names) > 1 else [""],
        lambda columns: [setting.numbers(child, columns) for child in node.children],
        node.children,
    )


def _bare(name: str) -> str:
    return name.replace(" ", "").replace("`", "")
