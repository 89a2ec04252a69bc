"""Random problems on regions with one to four intervals, each fixed by a seed.

A problem is plain data, whose expressions read the same in a formula and in Python. `call_of`
makes the package's call from it, and the hunter makes its own model.
"""

from dataclasses import dataclass, field, replace

import compdoe as cd
import numpy as np
import pandas as pd
from random_problems import pick


@dataclass(frozen=True)
class Problem:
    """A model, a region and what is wanted of them."""

    intervals: dict
    #: A nonlinear mean; or else the terms of a linear predictor, each with its columns.
    mean: str | None = None
    terms: dict | None = None
    #: A dict for each scenario.
    thetas: tuple = ()
    probabilities: tuple = (1.0,)
    over_theta: str = "geometric"
    family: str = "gaussian"
    link: str | None = None
    variance: str | None = None
    levels: dict = field(default_factory=dict)
    where: str | None = None
    mixture: tuple | None = None
    #: `where` or the mixture once more, as the ends of a factor given the factors before it.
    ends: dict = field(default_factory=dict)
    #: Settings at which something narrow happens, by factor.
    marks: dict = field(default_factory=dict)
    cost: str | None = None
    existing: pd.DataFrame | None = None
    n_new: int | None = None
    #: The options of each criterion, by name. Those with a floor have no importance.
    criteria: dict = field(default_factory=lambda: {"D": {}})
    importance: tuple = (1.0,)
    floors: dict = field(default_factory=dict)
    combine: str = "geometric"

    @property
    def width(self):
        return len(self.thetas[0]) if self.mean else sum(map(len, self.terms.values()))


def short(number, digits=3):
    return float(f"{number:.{digits}g}")


def decades(rng, low, high):
    return short(10 ** rng.uniform(low, high))


def linear(*columns, intercept=True):
    """Terms that keep their order in a formula, as none is an interaction."""
    return {"1" if intercept else "0": ["1"] * intercept} | {f"I({x})": [x] for x in columns}


def _curve(intervals, mean, theta, **more):
    return Problem(intervals, mean, thetas=({k: short(v) for k, v in theta.items()},), **more)


def polynomial(rng):
    low, high = pick(rng, (-1, 1), (0, 1), (0, 10), (20, 80), (0, 150), (-0.3, 2.2))
    degree = rng.integers(2, 4 if high > 10 else 7)
    return Problem({"x": (low, high)}, terms=linear(*(f"x^{k + 1}" for k in range(degree))))


def basis(rng):
    interval, columns = pick(
        rng,
        ((0, short(rng.uniform(2, 6.2))), ["sin(x)", "cos(x)", "sin(2*x)"]),
        ((decades(rng, -3, -1), 10), ["x", "log(x)", "1/x"]),
        ((0, decades(rng, 0, 3)), ["sqrt(x)", "x"]),
    )
    return Problem({"x": interval}, terms=linear(*columns))


def dose_response(rng):
    top = pick(rng, 1, 100, 150, 2000)
    ed50, emax = top * decades(rng, -4, -0.3), decades(rng, -1, 2)
    mean, more = pick(
        rng,
        ("e0 + emax*x/(ed50 + x)", {}),
        ("e0 + emax*x^h/(ed50^h + x^h)", {"h": rng.uniform(0.6, 5)}),
        ("e0 + emax/(1 + exp((ed50 - x)/s))", {"s": ed50 * rng.uniform(0.1, 0.5)}),
        ("e0 + emax*x/(ed50 + x) + b*x/(k + x)", {"b": emax, "k": ed50 * 20}),
        ("e0 + emax*(1 - exp(-x/ed50))", {}),
    )
    theta = {"ed50": min(ed50, top / 20) if "k" in more else ed50, "e0": emax / 5, "emax": emax}
    variance = pick(rng, None, None, None, "mu", "mu^2")
    return _curve({"x": (0, top)}, mean, theta | more, variance=variance)


def kinetics(rng):
    top = pick(rng, 12, 48, 168, 1440)
    slow = decades(rng, 0, 1.5) / top
    theta = {"k": slow * decades(rng, 0.5, 2.3), "a": decades(rng, 0, 2)}
    mean, more = pick(
        rng,
        ("a*exp(-k*x)", {}),
        ("a*exp(-k*x) + b", {"b": 1}),
        ("a*(exp(-ke*x) - exp(-k*x))", {"ke": slow}),
        ("a*exp(-k*x) + b*exp(-ke*x)", {"b": 2, "ke": slow}),
        ("a*exp(-(k*x)^h)", {"h": rng.uniform(0.6, 3)}),
    )
    variance = pick(rng, None, None, None, "0.01 + 0.04*mu^2", f"1 + x/{top}")
    return _curve({"x": (0, top)}, mean, theta | more, variance=variance)


def enzyme(rng):
    top = pick(rng, 2, 30, 2000)
    km = top * decades(rng, -3, -0.5)
    mean, more = pick(
        rng, ("v*x/(km + x)", {}), ("v*x/(km + x + x^2/ki)", {"ki": km * decades(rng, 0.5, 2)})
    )
    return _curve({"x": (0, top)}, mean, {"km": km, "v": decades(rng, -1, 2)} | more)


def _generalised(rng, problem, slopes):
    family, link = pick(
        rng,
        *(("binomial", link) for link in ("logit", "logit", "probit", "cloglog")),
        ("poisson", "log"),
        ("negative_binomial(3)", "log"),
    )
    values = [rng.normal(), *(slopes if family == "binomial" else np.divide(slopes, 3))]
    theta = {f"b{at}": short(value) for at, value in enumerate(values)}
    return replace(problem, thetas=(theta,), family=family, link=link)


def generalised(rng):
    interval, columns, slopes = pick(
        rng,
        ((-5, 5), ["x"], [decades(rng, -0.5, 0.7)]),
        ((0, 100), ["x"], [-decades(rng, -1.5, 0)]),
        ((0.001, 100), ["log(x)"], [rng.uniform(0.5, 3)]),
        ((-3, 3), ["x", "x^2"], [rng.normal(), -rng.uniform(0.3, 2)]),
    )
    return _generalised(rng, Problem({"x": interval}, terms=linear(*columns)), slopes)


def kink(rng):
    at = short(rng.uniform(1, 9), 6)
    region = {"intervals": {"x": (0, 10)}, "marks": {"x": [at]}}
    theta = {"b": 0.7, "a": 1.0, "c": -1.5}
    return pick(
        rng,
        Problem(terms=linear("x", f"abs(x - {at})"), **region),
        Problem(terms=linear("x", "x^2", f"pmax(x - {at}, 0)^2"), **region),
        Problem(mean=f"a + c*exp(-b*pmin(x, {at}))", thetas=(theta,), **region),
        Problem(mean="a + b*x + c*pmax(x - k, 0)^2", thetas=(theta | {"k": at},), **region),
        Problem(mean="a + c*pmax(x - k, 0)", thetas=({"c": 2.0, "a": 1.0, "k": at},), **region),
    )


def spike(rng):
    """A peak as narrow as a ten-thousandth of its interval, which may or may not be estimated."""
    at, width = short(rng.uniform(0.5, 9.5), 6), decades(rng, -3, -1)
    peak = pick(rng, f"exp(-((x - {at})/{width})^2)", f"1/(1 + ((x - {at})/{width})^2)")
    region = {"intervals": {"x": (0, 10)}, "marks": {"x": at + width * np.linspace(-4, 4, 33)}}
    theta = {"k": 0.3, "a": 2.0}
    return pick(
        rng,
        Problem(terms=linear("x", f"(x/10)^2 + {pick(rng, 0.3, 2)}*{peak}"), **region),
        Problem(mean=f"a*exp(-k*x)*(1 + 3*{peak})", thetas=(theta,), **region),
        Problem(terms=linear("x", "x^2"), variance=f"1 - 0.9*{peak}", **region),
    )


def groups(rng):
    """Levels and categories beside an interval."""
    sites = {"g": ["u", "v", "w"]}
    dummies = ["(g == 'v')", "(g == 'w')"]
    terms = linear("x", "x^2") | {"g": dummies, "I(x):g": [f"x*{one}" for one in dummies]}
    ed50 = decades(rng, -1, 1.5)
    return pick(
        rng,
        Problem({"x": (0, short(rng.uniform(1, 9)))}, terms=terms, levels=sites),
        _curve(
            {"x": (0, 100)},
            "e0 + emax*x/(ed50 + shift*(g == 'v') + x)",
            {"ed50": ed50, "e0": 1, "emax": 5, "shift": 2 * ed50},
            levels={"g": ["u", "v"]},
        ),
        _curve(
            {"x": (0, 72)},
            "a*exp(-k*x*q^((temp - 20)/10))",
            {"k": decades(rng, -2, 0), "a": 10, "q": 2.2},
            levels={"temp": [4, 20, 37]},
        ),
    )


def _walled(rng, problem):
    """Half the time, a flat or a curved wall across the first two factors."""
    (x, (a, b)), (z, (c, d)) = list(problem.intervals.items())[:2]
    u, v = f"(({x} - {a})/{b - a})", f"(({z} - {c})/{d - c})"
    size, small = short(rng.uniform(1.1, 1.7)), short(rng.uniform(0.1, 0.5))
    where, low, high = pick(
        rng,
        (f"{u} + {v} <= {size}", "0", f"{size} - {u}"),
        (f"{u} + 2*{v} >= {small}", f"({small} - {u})/2", "1"),
        (f"{u}^2 + {v}^2 <= {size}", "0", f"sqrt({size} - {u}^2)"),
        (f"{u}*{v} <= {small}", "0", f"{small}/pmax({u}, 0.01)"),
    )
    ends = {z: tuple(f"{c} + {d - c}*({end})" for end in (low, high))}
    return replace(problem, where=where, ends=ends) if rng.random() < 0.5 else problem


def _products(names):
    return [f"{a}*{b}" for at, a in enumerate(names) for b in names[at + 1 :]]


def surface(rng, count=2):
    names = ["x", "z", "u", "w"][:count]
    intervals = {name: pick(rng, (-1, 1), (-1, 1), (0, 1), (20, 60)) for name in names}
    squares = [f"{name}^2" for name in names]
    columns = pick(rng, squares, _products(names), squares + _products(names) * (count < 4))
    return _walled(rng, Problem(intervals, terms=linear(*names, *columns)))


def generalised_surface(rng, count=2):
    names = ["x", "z", "u", "w"][:count]
    problem = Problem(dict.fromkeys(names, pick(rng, (-1, 1), (0, 3))), terms=linear(*names))
    return _walled(rng, _generalised(rng, problem, rng.uniform(-3, 2, count)))


def two_curves(rng):
    inhibited = {"km": decades(rng, -1, 1), "v": 7, "ki": decades(rng, -1, 1)}
    square, exposure = {"x": (0, 30), "z": (0, 60)}, "z*exp(-k*x)"
    problem = pick(
        rng,
        _curve(square, "v*x/(km*(1 + z/ki) + x)", inhibited),
        _curve(square, "v*x/((km + x)*(1 + z/ki))", inhibited),
        _curve(square, "v*x/(km*(1 + z/ki) + x*(1 + z/ku))", inhibited | {"ku": 5}),
        _curve(
            square,
            f"emax*{exposure}/(ec + {exposure})",
            {"k": decades(rng, -1, 0), "emax": 1, "ec": decades(rng, 0, 1.3)},
        ),
        _curve(
            {"x": (0, 600), "z": (300, 420)},
            "exp(-x*k*exp(-e*(1/z - 1/350)))",
            {"k": decades(rng, -2.5, -1), "e": rng.uniform(3000, 9000)},
        ),
    )
    return _walled(rng, problem)


def mixture(rng):
    a, b, c = (pick(rng, (0, 1), (0, 1), (0.1, 0.7), (0.05, 0.55)) for _ in range(3))
    ends = {
        "x": (f"1 - {b[1]} - {c[1]}", f"1 - {b[0]} - {c[0]}"),
        "z": (f"1 - x - {c[1]}", f"1 - x - {c[0]}"),
        "u": ("1 - x - z", "1 - x - z"),
    }
    names = tuple(ends)
    terms = linear(*names, *_products(names), *pick(rng, [], ["x*z*u"]), intercept=False)
    return Problem({"x": a, "z": b, "u": c}, terms=terms, mixture=names, ends=ends)


def many_factors(rng):
    return pick(rng, surface, generalised_surface)(rng, pick(rng, 3, 3, 4))


#: How often each kind comes up. Several intervals take longer, so there are fewer of them.
KINDS = {
    polynomial: 8,
    basis: 5,
    dose_response: 15,
    kinetics: 13,
    enzyme: 6,
    generalised: 9,
    kink: 6,
    spike: 7,
    groups: 6,
    surface: 5,
    generalised_surface: 5,
    two_curves: 7,
    mixture: 4,
    many_factors: 4,
}


def _points(rng, problem, count):
    """Some points of the box, which predictions and old runs need not keep to the walls of."""
    # A curve may be flat on most of its interval, so its points crowd towards the start.
    power = 4 if problem.mean else 1
    columns = {
        name: (low + (high - low) * rng.random(count) ** power).round(6)
        for name, (low, high) in problem.intervals.items()
    }
    columns |= {name: rng.choice(values, count) for name, values in problem.levels.items()}
    table = pd.DataFrame(columns)
    return table.div(table.sum(axis=1), axis=0) if problem.mixture else table


def _uncertain(rng, problem):
    """Scenarios for one parameter: a curve's first, or a linear predictor's first slope."""
    theta, count = problem.thetas[0], rng.integers(2, 5)
    name = list(theta)[0 if problem.mean else 1]
    return replace(
        problem,
        thetas=tuple(theta | {name: short(theta[name] * x)} for x in rng.uniform(0.5, 2, count)),
        probabilities=tuple(rng.dirichlet(np.full(count, 4)).tolist()),
        over_theta=pick(rng, "geometric", "arithmetic", "harmonic", "maximin"),
    )


def _options(rng, name, problem):
    width = problem.width
    factor = rng.normal(size=(width, rng.integers(1, width + 1))).round(2)
    # The hunter integrates accurately only over a box with few sides.
    listed = problem.ends or len(problem.intervals) > 2 or rng.random() < 0.2
    region = {"region": _points(rng, problem, 3 * width)}
    return {
        "c": {"target": pick(rng, np.eye(width)[rng.integers(width)], factor[:, 0])},
        "Ds": {"parameters": sorted(rng.permutation(width)[: max(1, width // 2)].tolist())},
        "L": {"factor": factor},
        "Phi": {"power": pick(rng, -3, -0.5, 0.5)},
        "I": region if listed else {},
        "G": pick(rng, {}, {}, {}, region),
        "T": {"rival": pick(rng, [], list(problem.intervals))},
    }.get(name, {})


def _with_goals(rng, problem):
    names, local = ["D", "D", "A", "E", "Ds", "c", "L", "Phi", "I", "G"], len(problem.thetas) < 2
    names += ["K"] * (local and problem.width <= 4)
    names += ["T", "T"] * bool(local and problem.mean and not problem.variance)
    chosen = dict.fromkeys(rng.choice(names, pick(rng, 1, 1, 2, 2, 3), replace=False).tolist())
    criteria = {name: _options(rng, name, problem) for name in chosen}
    floored = list(chosen)[-1:] if len(chosen) > 1 and rng.random() < 0.35 else []
    count = len(chosen) - len(floored)
    combine = pick(rng, "geometric", "arithmetic", "harmonic", "maximin")
    combine = combine if count > 1 else problem.over_theta
    shares = np.ones(count) if combine == "maximin" else rng.integers(1, 6, count)
    return replace(
        problem,
        criteria=criteria,
        importance=(*(shares / shares.sum()).tolist(), *[0.0] * len(floored)),
        floors={name: pick(rng, 0.5, 0.8, 0.95) for name in floored},
        combine=combine,
    )


def random_problem(seed):
    rng, odds = np.random.default_rng([seed, 1]), np.array(list(KINDS.values()))
    problem = list(KINDS)[rng.choice(len(odds), p=odds / odds.sum())](rng)
    if problem.thetas and rng.random() < 0.25:
        problem = _uncertain(rng, problem)
    extra, (low, high) = rng.random(), problem.intervals["x"]
    if extra < 0.12:
        problem = replace(problem, cost=f"1 + {pick(rng, 1, 20)}*(x - {low})/{high - low}")
    elif extra < 0.24:
        old = _points(rng, problem, rng.integers(1, 9))
        problem = replace(problem, existing=old, n_new=problem.width + pick(rng, 1, 6, 40))
    return _with_goals(rng, problem)


def _criterion(name, options, parameters):
    if "parameters" in options:
        return cd.criterion(name, parameters=[parameters[at] for at in options["parameters"]])
    if "factor" in options:
        return cd.criterion(name, matrix=options["factor"] @ options["factor"].T)
    if "rival" in options:
        return cd.criterion(name, rival="~ " + " + ".join(["1", *options["rival"]]))
    return cd.criterion(name, **options)


def _parameters(problem):
    if problem.mean:
        return list(problem.thetas[0])
    names = []
    for term, columns in problem.terms.items():
        suffixes = problem.levels["g"][1:] if term.endswith("g") else [""] * len(columns)
        names += ["(Intercept)" if term == "1" else term + suffix for suffix in suffixes]
    return names


def call_of(problem):
    """The arguments of `compound_design`."""
    parameters = _parameters(problem)
    thetas = [dict(zip(parameters, theta.values(), strict=True)) for theta in problem.thetas]
    theta = next(iter(thetas), None)
    if len(thetas) > 1:
        theta = pd.DataFrame(thetas)
        if problem.over_theta != "maximin":
            theta["probability"] = problem.probabilities
    model = cd.design_model(
        f"y ~ {problem.mean or ' + '.join(problem.terms)}",
        theta,
        problem.family,
        problem.link,
        problem.variance,
        over_theta=problem.over_theta,
    )
    space = cd.design_space(
        problem.intervals | problem.levels,
        where=problem.where,
        mixture=problem.mixture and list(problem.mixture),
        cost=problem.cost,
    )
    equal = len(set(problem.importance)) == 1
    return {
        "model": model,
        "space": space,
        "criteria": [_criterion(*item, parameters) for item in problem.criteria.items()],
        "combine": problem.combine,
        "importance": None if equal else problem.importance,
        "at_least": problem.floors or None,
        "existing": problem.existing,
        "n_new": problem.n_new,
    }
