"""The mean over a region, against moments in closed form."""

import itertools
import math

import compdoe as cd
import numpy as np
import pandas as pd
import pytest
from compdoe.problem import editions
from compdoe.problem.spaces.integration import integration_rule
from compdoe.problem.spaces.regions import region_points
from compdoe.problem.spaces.space import Space

NAMES = "abcdefghijklmnop"


def box(count, lower=-1):
    return dict.fromkeys(NAMES[:count], (lower, 1))


def quadratic(names):
    return f"~ ({' + '.join(names)})^2 + " + " + ".join(f"I({x}^2)" for x in names)


def nodes_of(spec):
    points, weights = integration_rule(spec, {})
    assert weights.min() > 0
    return points.frame(slice(None)), weights


def mean_variance(model, factors, **options):
    space = cd.design_space(factors, **options)
    design = cd.optimal_design(model, space, cd.criterion("I", region=factors), refine=False)
    return design, cd.efficiencies(design)["value"].item()


@pytest.mark.parametrize(
    ("factors", "options", "function", "expected", "error"),
    [
        (box(3), {"where": "a + b + c <= 0"}, "a**4 * b**2", 1 / 15, 1e-12),
        (box(7), {"where": "+".join("abcdefg") + " < 0"}, "a**2 * b**2", 1 / 9, 1e-9),
        (box(5, 0), {"where": "a + b + c + d + e <= 1"}, "e**6", 1 / math.comb(11, 6), 1e-12),
        (box(2, 0), {"where": "a/b <= 0.3"}, "b", 2 / 3, 1e-12),
        (box(2), {"where": "abs(a) + abs(b) <= 1"}, "a**2", 1 / 6, 1e-12),
        (box(2, 0), {"where": "!(a > 0.5 & b > 0.5)"}, "a", 5 / 12, 1e-12),
        (box(2, 0), {"where": "a == 0 | (b == 0 & a <= 0.5)"}, "a", 1 / 12, 1e-12),
        (box(2, 0), {"where": "a + b <= 0.7 & a + b >= 0.7"}, "a", 0.35, 1e-12),
        (box(2, 0), {"where": "a %in% c(0.1, 0.7)"}, "a", 0.4, 1e-12),
        (box(4, 0), {"mixture": True, "where": "a + b == 0.3"}, "a**2 * c", 0.0105, 1e-12),
        (box(3, 0) | {"a": (0, 0.5)}, {"mixture": True}, "a", 2 / 9, 1e-12),
        (box(3, 0), {"mixture": True, "where": lambda p: p["a"] <= 0.5}, "a", 2 / 9, 1e-4),
        (box(6, 0), {"mixture": True, "where": lambda p: p["a"] < p["b"]}, "a", 1 / 12, 1e-3),
        (box(3, 0), {"mixture": True, "where": "a^2+b^2+c^2 <= 0.4"}, "a**2", 11 / 90, 1e-6),
        (box(3), {"where": "a^2 + b^2 + c^2 <= 1"}, "c**4", 3 / 35, 1e-5),
        (box(8), {"where": "a^2 + b^2 + c^2 <= 1"}, "a**2 + h**2", 8 / 15, 1e-3),
        (box(2), {"where": "a^2+b^2 >= 0.5"}, "a**2", (32 - 1.5 * np.pi) / (96 - 12 * np.pi), 1e-4),
        (box(2), {"where": "(a - 0.3)^2 + b^2 <= 1e-6"}, "b**2", 2.5e-7, 1e-5),
        (box(2), {"where": "a^2 + b^2 == 1 & b >= 0"}, "b", 2 / np.pi, 1e-5),
        (box(3), {"where": "a^2 + b^2 + c^2 == 1"}, "c**4", 1 / 5, 1e-4),
        (box(4), {"where": lambda p: p["a"] + p["b"] < 0}, "a", -1 / 3, 1e-4),
        (
            {"x": (0, 1), "g": ["p", "q"], "z": [1, 2, 6]},
            {"where": "x <= ifelse(g == 'p', 0.3, 0.8)"},
            "x * z",
            3 * 0.73 / 2.2,
            1e-12,
        ),
    ],
)
def test_a_moment(factors, options, function, expected, error):
    nodes, weights = nodes_of(cd.design_space(factors, **options))
    assert weights @ nodes.eval(function) == pytest.approx(expected, rel=error)


@pytest.mark.parametrize("count", [20, 40])
def test_a_large_box_has_a_small_rule_that_is_exact_to_degree_five(count):
    nodes, weights = nodes_of(cd.design_space({f"x{at}": (0, 1) for at in range(count)}))
    assert len(nodes) < 33_000
    for form in np.random.default_rng(0).normal(size=(3, count)):
        values = (2 * nodes.to_numpy() - 1) @ form
        fourth = (form @ form) ** 2 / 3 - 2 / 15 * (form**4).sum()
        moments = [weights @ values**power for power in range(1, 6)]
        np.testing.assert_allclose(moments, [0, form @ form / 3, 0, fourth, 0], atol=1e-9)


@pytest.mark.filterwarnings("ignore:the default grid")
def test_i_over_a_slab():
    names = NAMES[:6]
    design, found = mean_variance(quadratic(names), box(6), where="a + b >= 0.2 & a + b <= 0.8")
    assert found == pytest.approx(13.428, abs=1e-3)

    def regressors(x):
        pairs = itertools.combinations_with_replacement([np.ones(len(x)), *x.T], 2)
        return np.column_stack([first * second for first, second in pairs])

    # The sum s is in (0.2, 0.8), and a in (s - 1, 1).
    nodes, weights = np.polynomial.legendre.leggauss(4)
    at = np.indices((4,) * 6).reshape(6, -1).T
    x, s = nodes[at], 0.5 + 0.3 * nodes[at[:, 1]]
    x[:, 0] = s / 2 + (1 - s / 2) * x[:, 0]
    x[:, 1] = s - x[:, 0]
    rows, support = regressors(x), regressors(design[list(names)].to_numpy())
    inverse = np.linalg.inv(support.T * design["weight"].to_numpy() @ support)
    expected = np.average(
        (rows @ inverse * rows).sum(axis=1), weights=weights[at].prod(1) * (2 - s)
    )
    assert found == pytest.approx(expected, rel=1e-9)


def test_i_over_a_simplex_and_a_cube():
    blend = mean_variance("~ 0 + (a + b + c)^2", box(3, 0), mixture=True)[1]
    assert blend == pytest.approx(3.2406, abs=1e-4)
    assert mean_variance(quadratic(NAMES[:8]), box(8), grid=3)[1] == pytest.approx(16.447, abs=1e-3)


def test_an_empty_region_is_refused_until_it_is_widened():
    space = cd.design_space({"x": (0, 2)}, where="x <= 1")
    with pytest.raises(cd.DesignError, match=r"region is empty.*widen it"):
        cd.optimal_design("~ x", space, cd.criterion("I", region={"x": (1.5, 2)}))
    design = cd.optimal_design("~ x", space, cd.criterion("I", region={"x": (0, 2)}))
    assert cd.efficiencies(design)["value"].item() == pytest.approx(4 / 3)


def test_a_rough_rule_is_pointed_out_and_a_table_serves_instead():
    names = NAMES[:12]
    space = cd.design_space(box(12, 0), 2, " + ".join(names) + " <= 1")
    with pytest.warns(cd.DesignWarning, match="give region as a table"):
        cd.optimal_design("~ .", space, cd.criterion("I", region=box(12, 0)))
    even = np.random.default_rng(0).dirichlet(np.ones(13), 20_000)[:, :12]
    region = pd.DataFrame(even, columns=list(names))
    design = cd.optimal_design("~ .", space, cd.criterion("I", region=region))
    assert cd.efficiencies(design)["value"].item() == pytest.approx(13 * 2 / 14, rel=0.01)


def test_the_first_edition_keeps_its_rule():
    space = Space(cd.design_space(box(3, 0), 4, mixture=True), edition=editions.FIRST)
    points, weights = region_points(dict.fromkeys("abc", (0.0, 1.0)), space, integrate=True)
    assert (points.size, weights) == (10, None)
