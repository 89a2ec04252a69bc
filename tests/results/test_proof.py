import compdoe as cd
import mpmath
import numpy as np
import pandas as pd
import pytest
from checker import Exact, gap_of

CUBIC = "~ x + I(x^2) + I(x^3)"
LINE = {"x": (-1, 1)}
CALLS = {
    "DE": {"criteria": "DE"},
    "maximin": {"criteria": "DAE", "combine": "maximin"},
    "harmonic": {"criteria": ["G", "A"], "combine": "harmonic"},
    "floor": {"criteria": "E", "at_least": {"D": 0.97}},
    "caps": {"criteria": "DA", "space": cd.design_space(LINE, grid=41, max_weight=0.1)},
    "costs": {"criteria": "DE", "space": cd.design_space(LINE, cost="2 + x")},
    "existing": {"criteria": "DA", "existing": pd.DataFrame({"x": [0.3333, 1, 1]}), "n_new": 5},
    "singular": {"criteria": cd.criterion("c", target=[0, 0, 1, 0])},
    "K": {"criteria": "K"},
    "K floor": {"criteria": "D", "at_least": {"K": 0.9}},
    "K with a floor": {"criteria": "K", "at_least": {"D": 0.97}},
    "DK": {"criteria": "DK", "grid": 41},
}


@pytest.fixture(scope="module", params=CALLS)
def design(request):
    return cd.compound_design(**{"model": CUBIC, "space": LINE} | CALLS[request.param])


def test_plain_numpy_recomputes_the_gap(design):
    proof = cd.certificate(design)
    assert cd.glance(design)["status"].item() == "optimal"
    assert proof["gap"] == cd.glance(design)["gap"].item() <= 1e-6
    assert -1e-7 <= gap_of(proof) <= proof["gap"] + 1e-12


def test_a_perturbed_design_fails_the_check(design):
    proof = cd.certificate(design)
    even = np.arange(len(proof["shares"])) < proof["candidates"]
    assert gap_of(proof, 0.99 * proof["shares"] + 0.01 * even / even.sum()) > 1e-4


def test_sensitivities_obey_the_equivalence_theorem(design):
    table = cd.sensitivities(design)
    on_support = table.merge(design[["x"]])["sensitivity"]
    assert len(on_support) == len(design)
    assert on_support.to_numpy() == pytest.approx(1, abs=1e-4)
    assert table["sensitivity"].max() <= 1 + 2e-6


def test_the_sensitivity_of_an_evaluated_design_is_its_own_variance_function():
    x = np.linspace(-1, 1, 5)
    table = cd.sensitivities(cd.evaluate_design({"x": x}, CUBIC, LINE, "D"))
    rows, grid = np.vander(x, 4), np.vander(table["x"], 4)
    variances = np.einsum("ip,pq,iq->i", grid, np.linalg.inv(rows.T @ rows / 5), grid)
    assert table["sensitivity"].to_numpy() == pytest.approx(variances / 4)


def test_a_solver_that_claims_too_much_is_caught(monkeypatch):
    from dataclasses import replace

    from compdoe.planning import plan as making

    honest = making.solve

    def lying(*arguments):
        solution = honest(*arguments)
        return replace(solution, shares=np.full(len(solution.shares), 1 / len(solution.shares)))

    monkeypatch.setattr(making, "solve", lying)
    with pytest.warns(cd.DesignWarning, match="not proven optimal"):
        design = cd.optimal_design("~ x + I(x^2)", LINE, "A")
    summary = cd.glance(design).iloc[0]
    assert (summary.status, summary.gap) == ("unproven", pytest.approx(1 / 9, abs=1e-6))
    assert "NOT proven" in repr(design)


@pytest.mark.parametrize("criteria", ["D", "A", "E", "DE", "K"])
@pytest.mark.parametrize("interval", [(0, 1000), (1990, 2030)])
def test_huge_condition_numbers_agree_with_50_digits(interval, criteria):
    design = cd.compound_design(CUBIC, {"x": interval}, criteria)
    assert cd.glance(design)["status"].item() == "optimal"
    assert abs(gap_of(cd.certificate(design), algebra=Exact)) <= 1e-6
    with mpmath.workdps(80):
        rows = [mpmath.matrix([mpmath.mpf(x) ** k for k in range(4)]) for x in design["x"]]
        m = sum((w * f * f.T for w, f in zip(design["weight"], rows, strict=True)), mpmath.zeros(4))
        spectrum = sorted(mpmath.eigsy(m, eigvals_only=True))
        exact = {
            "D": mpmath.det(m) ** 0.25,
            "A": sum(1 / value for value in spectrum),
            "E": spectrum[0],
            "K": spectrum[-1] / spectrum[0],
        }
    expected = [float(exact[name]) for name in criteria]
    assert cd.efficiencies(design)["value"].tolist() == pytest.approx(expected, rel=1e-7)


def test_a_small_weight_that_the_design_needs_is_kept():
    weights = cd.optimal_design(CUBIC, {"x": (0, 1000)}, "E")["weight"]
    assert weights[0] == pytest.approx(0.9998, abs=1e-4)
    assert len(weights) == 4
    assert weights.min() < 1e-4


@pytest.mark.parametrize("combine", ["geometric", "arithmetic", "maximin"])
def test_the_sensitivity_of_an_evaluated_k_compound_is_the_slope_of_its_efficiency(combine):
    def evaluate(step):
        runs = {"x": [-1, 0, 1, 0.5], "weight": [*np.array([0.3, 0.3, 0.4]) * (1 - step), step]}
        return cd.evaluate_design(runs, "~ x + I(x^2)", LINE, "DK", combine=combine, grid=5)

    here, near = (cd.glance(evaluate(step))["efficiency"].item() for step in (0, 1e-6))
    sensitivity = cd.sensitivities(evaluate(0)).set_index("x")["sensitivity"][0.5]
    assert sensitivity == pytest.approx(1 + (near / here - 1) / 1e-6, abs=1e-3)


def test_the_sensitivity_of_a_singular_design_points_at_what_it_lacks():
    with pytest.warns(cd.DesignWarning, match="aliased"):
        design = cd.evaluate_design({"x": [-1, 1]}, "~ x + I(x^2)", LINE, "D")
    table = cd.sensitivities(design).set_index("x")["sensitivity"]
    assert (table.idxmax(), table.max() > 100) == (0, True)


def test_g_is_the_largest_variance_over_the_whole_grid():
    call = {"theta": [0.9, 0.8], "family": "binomial"}
    design = cd.optimal_design("~ x", {"x": (-5, 5)}, "G", **call)

    def rows(x, power):
        chance = 1 / (1 + np.exp(-0.9 - 0.8 * x))
        return np.vander(x, 2) * ((chance * (1 - chance)) ** power)[:, None]

    support, grid = rows(design["x"].to_numpy(), 0.5), rows(np.linspace(-5, 5, 401), 1)
    inverse = np.linalg.inv((support.T * design["weight"].to_numpy()) @ support)
    worst = np.einsum("ip,pq,iq->i", grid, inverse, grid).max()
    assert cd.efficiencies(design)["value"].item() == pytest.approx(worst, rel=1e-9)
