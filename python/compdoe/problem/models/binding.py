"""Decides which names of a model are factors, constants and parameters, and values the last."""

import re
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ...errors import DesignError
from .. import limits
from ..formulas.basis import INTERCEPT, Basis
from ..formulas.machine import CONSTANTS
from ..formulas.parser import parse
from ..formulas.program import program_of
from ..formulas.tree import Node
from ..formulas.variables import Setting
from ..inputs import hint, listed, shown
from ..spaces.space import Space
from ..units.columns import Columns
from .external import ExternalBasis, Tabulated
from .function import Function
from .matrix import Matrix, numbered_names
from .predictors import (
    Callback,
    GivenRows,
    LinearFormulas,
    NonlinearFormulas,
    Predictor,
    StoredMeans,
    StoredRows,
)
from .scenarios import Scenarios, theta_names
from .spec import ModelSpec, response_labels


class Binding(NamedTuple):
    """A predictor, the values of its parameters if it has any, and the names taken from theta."""

    predictor: Predictor
    scenarios: Scenarios | None
    taken: tuple[str, ...]


@lru_cache(maxsize=128)
def _names_in(tree: Node) -> Mapping[str, Node]:
    """The names in a formula, but for those of the contrasts in C()."""
    codings = {x for node in tree.walk() if node.function == "C" for x in node.children[1:]}
    nodes = [x for x in tree.walk(lambda node: node not in codings) if x not in codings]
    return {node.value: node for node in reversed(nodes) if node.kind == "name"}


def variance_trees(spec: ModelSpec) -> list[Node]:
    """The trees of the variances that are formulas."""
    given = spec.variance if isinstance(spec.variance, tuple) else [spec.variance]
    return [parse(text, "variance").right for text in given if isinstance(text, str)]


def variables(
    spec: ModelSpec, columns: Collection[str], valued: Collection[str]
) -> set[str] | None:
    """The names that a model looks for in the space; None if it may read any.

    `columns` are the space's own names, and `valued` those that have values from elsewhere.
    """
    trees = [parse(text).right for text in spec.texts]
    found = {name for tree in trees + variance_trees(spec) for name in _names_in(tree)}
    if "." in found:
        found |= set(columns) - {name for x in spec.texts for name in _responses(x)}
    valued = {*valued, *(spec.fixed or ()), *theta_names(spec.theta), *CONSTANTS, "mu", "."}
    found = {name for name in found if name in columns or name not in valued}
    if trees:
        return found
    declared = getattr(spec.formula, "variables", None)
    return None if declared is None else found | set(declared)


def _responses(text: str) -> Collection[str]:
    left = parse(text).left
    return () if left is None else left.names()


def plain_name(name: str) -> str:
    """A parameter's name without the differences of spelling that do not matter."""
    name = name.replace(" ", "").replace("`", "").replace("**", "^")
    name = re.sub(r"\[T\.(.*?)\]", r"\1", name)  # statsmodels writes sex[T.M] for sexM
    return INTERCEPT if name.lower() in ("intercept", "(intercept)") else name


def find_names(given: Sequence[str], names: Sequence[str]) -> list[int]:
    """The position of each given name among `names`; −1 where it is none of them."""
    known = {plain_name(name): at for at, name in enumerate(names)}
    known |= {name: at for at, name in enumerate(names)}
    return [known.get(name, known.get(plain_name(name), -1)) for name in given]


def _coefficients(predictor: Predictor, scenarios: Scenarios | None, shared: bool) -> Binding:
    """Value a linear model's parameters. A `shared` theta may be meant for other models."""
    names = predictor.names
    if scenarios is None:
        return Binding(predictor, None, ())
    if not scenarios.names:
        if scenarios.values.shape[1] != len(names):
            raise DesignError(
                f"theta has {scenarios.values.shape[1]} values, but the model has the "
                f"{len(names)} parameters {listed(names)}; give one for each, in that order"
            )
        return Binding(predictor, scenarios._replace(names=names), ())
    positions = find_names(names, scenarios.names)
    if -1 in positions:
        if shared and max(positions) < 0:
            return Binding(predictor, None, ())
        missing = [name for name, at in zip(names, positions, strict=True) if at < 0]
        raise DesignError(
            f"theta has no value for {listed(missing)}; the formula is linear, so theta holds its "
            f"coefficients, {listed(names)}, and it has {listed(scenarios.names)}. Rename them; "
            "or if they come from a fit, whose order and coding may differ, pass the fit as model"
        )
    taken = tuple(scenarios.names[at] for at in positions)
    return Binding(predictor, scenarios.pick(positions, names), taken)


def _unknown(
    name: str, node: Node, space: Space, scenarios: Scenarios | None, used: Collection[str]
) -> DesignError:
    factors = space.spec.names
    guess = hint(name, [*factors, *(scenarios.names if scenarios else ())])
    if guess and guess == hint(name, [x for x in factors if x not in used]):
        return node.error(
            f"{shown(name)} is not in space{guess}; spell it alike in the formula and in space, "
            "or if it is a parameter, add it to theta"
        )
    if scenarios is not None and not scenarios.names:
        return node.error(
            f"{shown(name)}{guess} is not a factor, and the values in theta have no names; add it "
            "to space, or name them if the formula is nonlinear"
        )
    return node.error(
        f"theta has no value for {shown(name)}{guess}, which the formula uses; add it to theta, "
        f"or to space if it is a factor (space has {listed(factors) or 'none'})"
    )


def parameters_of(spec: ModelSpec, space: Space, valued: Collection[str]) -> dict[str, Node]:
    """The names in a model's formulas that are neither factors nor constants."""
    found = {k: x for text in spec.texts for k, x in _names_in(parse(text).right).items()}
    known = {*space.factors, *(spec.fixed or ()), ".", *(set(CONSTANTS) - set(valued))}
    ordered = sorted(found.items(), key=lambda item: item[1].position)
    return {name: node for name, node in ordered if name not in known}


def _bind_formulas(
    spec: ModelSpec, space: Space, theta: Scenarios | None, shared: bool, made: Columns | None
) -> Binding:
    trees = [parse(text).right for text in spec.texts]
    valued = theta.names if theta else ()
    fixed: dict[str, Any] = {name: np.float64(x) for name, x in (spec.fixed or {}).items()}
    used = {name for tree in trees + variance_trees(spec) for name in tree.names()}
    for name in fixed:
        if name in space.factors or name not in used:
            why = "is a factor too" if name in space.factors else "the model does not use"
            raise DesignError(
                f"fixed has {name!r}{hint(name, used - {name})}, which {why}; remove it"
            )
    parameters = parameters_of(spec, space, valued)
    if not parameters:
        setting = Setting(space.candidates, fixed, space.scales, made)
        bases = [
            Basis(tree, setting, spec.contrasts or {}, _responses(text), len(trees) == 1)
            for tree, text in zip(trees, spec.texts, strict=True)
        ]
        return _coefficients(LinearFormulas(bases, response_labels(spec.texts)), theta, shared)
    for name, node in parameters.items():
        if name not in valued:
            raise _unknown(name, node, space, theta, used)
    assert theta is not None
    for tree in trees:
        program_of(tree)
    for name in set(valued) & set(space.factors) & used if not shared else ():
        raise DesignError(f"{name!r} is in both theta and space; it is a parameter or a factor")
    if spec.contrasts:
        raise DesignError("contrasts belong to a linear formula, and this one has parameters")
    names = [name for name in valued if name in parameters]
    predictor = NonlinearFormulas(trees, names, fixed, space.scales)
    return Binding(predictor, theta.pick([valued.index(x) for x in names], names), tuple(names))


def _bind_function(spec: ModelSpec, theta: Scenarios | None) -> Binding:
    if theta is None or not theta.values.size:
        raise DesignError("a model that is a function needs theta, the values of its parameters")
    if spec.fixed and not theta.names:
        raise DesignError("fixed is passed to the function beside theta, so theta needs names too")
    names = theta.names or numbered_names(theta.values.shape[1])
    predictor = Function(spec, names, bool(theta.names))
    return Binding(predictor, theta._replace(names=names), theta.names)


def bind(
    spec: ModelSpec,
    space: Space,
    theta: Scenarios | None,
    shared: bool = False,
    made: Columns | None = None,
) -> Binding:
    """A model on a space, beside any runs already `made`.

    With `shared`, theta may hold values for other models too.
    """
    given = spec.formula
    if space.kind == "matrix" and not isinstance(given, Matrix):
        raise DesignError(
            "space is needed for a model that is not a regressor matrix; give the factors, as in "
            "{'x': (-1, 1)} or list(x = c(-1, 1))"
        )
    for name in getattr(given, "variables", None) or ():
        if name not in space.factors:
            raise DesignError(
                f"the model uses {name!r}{hint(name, space.spec.names)}, which is not in space; "
                f"add it (space has {listed(space.spec.names)})"
            )
    if spec.contrasts and not spec.texts:
        raise DesignError("contrasts belong to a linear formula given as text; leave them out")
    if spec.texts:
        binding = _bind_formulas(spec, space, theta, shared, made)
    elif isinstance(given, Matrix):
        binding = _coefficients(GivenRows(given), theta, shared)
    elif isinstance(given, ExternalBasis):
        binding = _coefficients(Callback(given, space.candidates), theta, shared)
    elif isinstance(given, Tabulated):
        stored = StoredRows(given) if given.thetas is None else StoredMeans(given)
        binding = _coefficients(stored, theta, shared)
    else:
        binding = _bind_function(spec, theta)
    count = len(binding.predictor.names)
    limits.within(count, limits.PARAMETERS, "the model has {} parameters", "use fewer")
    return binding
