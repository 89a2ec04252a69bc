"""Functions of terms, and their derivatives in the parameters."""

from collections.abc import Callable

import numpy as np

from .graph import Term, UnsupportedError, exact
from .primitives import HALF

#: A product of sums with more terms than this is not multiplied out.
_MOST_TERMS = 64
#: The engine takes a run within about this fraction of a parameter's kink to be on it.
_TIE = 1e-12


def call(name: str, x: Term) -> Term:
    """A primitive of a term."""
    return x.graph.make(name, x)


def expanded(x: Term) -> Term:
    """With its products of sums multiplied out."""
    graph, items = x.graph, []
    for term, scale in x.items():
        factors = term.split()[1]
        sums = [b for b, p in factors.items() if b.kind == "sum" and p == (1, True)]
        parts = [(graph.product(1, (f for f in factors.items() if f[0] not in sums)), scale)]
        for inner in (expanded(base).items() for base in sums):
            if len(parts) * len(inner) > _MOST_TERMS:
                parts = [(term, scale)]
                break
            parts = [(a * b, c * d) for a, c in parts for b, d in inner]
        items += parts
    return graph.sum(items)


def exp(x: Term) -> Term:
    """eˣ."""
    return x.graph.one if x is x.graph.zero else call("exp", expanded(x))


def log(x: Term) -> Term:
    """The logarithm of the size."""
    coefficient, factors = as_product(x).split()
    items = [
        (b.operands[0] if b.kind == "exp" else call("log", b), r) for b, (r, _) in factors.items()
    ]
    if abs(coefficient) != 1:
        items.append((call("log", x.graph.lift(abs(coefficient))), 1))
    return x.graph.sum(items)


def softplus(x: Term) -> Term:
    """log(1 + eˣ), with any part that grows without limit in the open, where it can cancel."""
    x = expanded(x)
    if np.isinf(x.range.high).any() and np.isfinite(x.range.low).all():
        return x + call("softplus", -x)
    return call("softplus", x)


def as_product(x: Term) -> Term:
    """1 + eˣ as one exponential, and anything else as it is."""
    if x.kind != "sum" or len(x.operands) != 1 or x.operands[0].kind != "exp":
        return x
    constant, scale = map(exact, x.detail)
    if constant * scale <= 0:
        return x
    return exp(softplus(x.operands[0].operands[0] + log(x.graph.lift(scale) / constant))) * constant


def pi(x: Term) -> Term:
    """π itself, in the graph of a term."""
    return call("atan", x.graph.one) * 4


def log_density(x: Term) -> Term:
    """Of the standard normal distribution."""
    return (x**2 + log(pi(x) * 2)) * -HALF


def step(kind: str, x: Term) -> Term:
    """The "sign" or the "floor". Multiples of a term share one sign, so that ties agree."""
    lead = x.items()[-1][1] if kind == "sign" and x.items() else 1
    x, slack = x / lead, 0.0
    if x.parameters:
        # On a kink the engine looks at both sides of theta, whether or not the region has both.
        sizes = np.array([np.max(part.range.largest) * abs(c) for part, c in x.items()], float)
        slack = _TIE * float(sizes[np.isfinite(sizes)].sum())
    found = x.graph.make(kind, x, detail=slack)
    if x.parameters and not x.factors and np.any(found.range.low != found.range.high):
        raise UnsupportedError("theta is on a kink")
    return found if lead > 0 else -found


def positive(x: Term) -> Term:
    """1 where a term is above 0, and elsewhere 0."""
    return call("positive", step("sign", x))


def select(test: Term, yes: Term | int, no: Term | int) -> Term:
    """One term where a test is 1, and another where it is 0."""
    yes, no = test.graph.lift(yes), test.graph.lift(no)
    return yes if yes is no else test.graph.make("select", test, yes, no)


#: The slope of each primitive that a formula can hold, given its argument and its value.
_SLOPES: dict[str, Callable[[Term, Term], Term]] = {
    "exp": lambda x, f: f,
    "log": lambda x, f: x**-1,
    "sin": lambda x, f: call("cos", x),
    "cos": lambda x, f: -call("sin", x),
    "atan": lambda x, f: (x**2 + 1) ** -1,
    "asinh": lambda x, f: (x**2 + 1) ** -HALF,
    "asin": lambda x, f: (1 - x**2) ** -HALF,
    "qnorm": lambda x, f: exp(-log_density(f)),
    "lgamma": lambda x, f: call("digamma", x),
    "digamma": lambda x, f: call("trigamma", x),
    "softplus": lambda x, f: exp(x - f),
    "log_pnorm": lambda x, f: exp(log_density(x) - f),
}


def derivative(x: Term, parameter: Term, known: dict[Term, Term]) -> Term:
    """The derivative in a parameter. `known` collects those of the terms inside."""
    graph = x.graph
    if parameter not in x.parameters or x.kind in ("sign", "floor", "positive"):
        return graph.zero
    if x is parameter or x in known:
        return known.get(x, graph.one)
    inner = [derivative(operand, parameter, known) for operand in x.operands]
    if x.kind == "sum":
        found = graph.sum(zip(inner, x.detail[1:], strict=True))
    elif x.kind == "product":
        each = zip(x.operands, x.detail, inner, strict=True)
        found = graph.sum(
            (graph.product(1, [*x.split()[1].items(), (base, (-1, True))]) * change, r)
            for base, (r, _), change in each
            if change is not graph.zero
        )
    elif x.kind == "select":
        found = select(x.operands[0], inner[1], inner[2])
    else:
        found = _SLOPES[x.kind](x.operands[0], x) * inner[0]
    known[x] = found
    return found
