"""Identities that take the 0·∞ out of a term, where it has a limit that they can show."""

import numpy as np

from .calculus import call, exp, expanded
from .graph import Factors, Term


def _bounded(x: Term) -> bool:
    return bool(np.isfinite(x.range.largest).all())


def _complement(x: Term) -> Term | None:
    """1 less an exponential that is a logistic or a normal probability, as another such."""
    for term, coefficient in x.operands[0].items() if x.kind == "exp" else ():
        if term.kind == "log_pnorm" and term is x.operands[0]:
            return exp(call("log_pnorm", -term.operands[0]))
        if term.kind == "softplus" and coefficient == -1:
            rest, inner = x.operands[0] + term, term.operands[0]
            if rest is inner or rest is x.graph.zero:
                return exp(inner - rest - term)
    return None


def without_ones(x: Term) -> Term:
    """A sum such as 1 − μ in a form that does not cancel where a probability nears 1."""
    graph, flat = x.graph, expanded(x)
    forms, turned = [x], []
    for term, coefficient in flat.items():
        for base, power in term.split()[1].items():
            if base.kind == "sum" and power == (-1, True):
                top = graph.sum((part * base, c) for part, c in flat.items())
                forms.append(expanded(top) / base)
            if (other := _complement(base)) is not None:
                turned += [(term, -coefficient), (term / base * (1 - other), coefficient)]
    forms.append(expanded(flat + graph.sum(turned)))
    return min(forms, key=lambda form: len(expanded(form).items()))


def factored(x: Term) -> Term:
    """With what all the terms of a sum share taken out, so that it can cancel in a ratio."""
    each = [term.split()[1] for term, _ in x.items()]
    shared = [base for base in each[0] if all(base in other for other in each)] if each else []
    common = x.graph.product(1, ((base, min(other[base] for other in each)) for base in shared))
    return x.graph.sum((term / common, c) for term, c in x.items()) * common


def _with_logarithm(term: Term, factors: Factors) -> Term:
    """b^p·log(b)^n as a power of v·exp(v), with v = p·log(b)/n."""
    graph = term.graph
    inside = [item for base in factors if base.kind == "exp" for item in base.operands[0].items()]
    for logarithm, (count, _) in factors.items():
        if logarithm.kind != "log" or _bounded(logarithm) or count <= 0 or count % 1:
            continue
        base = logarithm.operands[0]
        ratios = [(part / logarithm, c) for part, c in inside]
        hidden = graph.sum((ratio, c) for ratio, c in ratios if not ratio.factors)
        shown, odd = factors.get(base, (0, False))
        rate = (hidden + shown) / count
        if np.all(rate.range.low > 0):
            size = graph.product(1, [(base, (-shown, odd and bool(np.all(base.range.low >= 0))))])
            rest = term * size * exp(-hidden * logarithm) * logarithm**-count
            return rest * (call("x_exp", rate * logarithm) / rate) ** count
    return term


def _with_exprel(term: Term, factors: Factors) -> Term:
    """eᵘ − 1 as u·exprel(u), if another factor then cancels some of u."""
    for base, (exponent, odd) in factors.items():
        if (
            base.kind == "sum"
            and [x.kind for x in base.operands] == ["exp"]
            and not sum(base.detail)
        ):
            inner = factored(base.operands[0].operands[0])
            scale, parts = (inner * base.detail[1] * call("exprel", inner)).split()
            if any(x.factors and factors.get(x, (0,))[0] * exponent < 0 for x in parts):
                swap = [(x, (r * exponent, sign and odd)) for x, (r, sign) in parts.items()]
                swap += [(base, (-exponent, odd)), (term.graph.lift(scale), (exponent, odd))]
                return term.graph.product(1, [*factors.items(), *swap])
    return term


def with_limits(x: Term, known: dict[Term, Term]) -> Term:
    """The same function, in a form that is more likely to have a finite enclosure."""
    if not x.operands or _bounded(x):
        return x
    if x not in known:
        graph, items = x.graph, []
        whole = graph.sum((_with_exprel(term, term.split()[1]), c) for term, c in x.items())
        for term, coefficient in expanded(whole).items():
            for rewrite in (_with_exprel, _with_logarithm):
                term = rewrite(term, term.split()[1])
            scale, factors = term.split()
            inner = [(_inside(base, known), power) for base, power in factors.items()]
            items.append((graph.product(scale, inner), coefficient))
        known[x] = graph.sum(items)
    return known[x]


def _inside(base: Term, known: dict[Term, Term]) -> Term:
    if not base.operands or base.kind in ("sign", "floor", "positive") or _bounded(base):
        return base
    operands = [with_limits(x, known) for x in base.operands]
    if base.kind == "sum":
        return base.graph.sum(zip([base.graph.one, *operands], base.detail, strict=True))
    return base.graph.make(base.kind, *operands, detail=base.detail)
