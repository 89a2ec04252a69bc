"""The conic route as a whole: the paper's problems, and against the fast engine."""

from dataclasses import replace

import compdoe as cd
import cvxpy as cp
import numpy as np
import pytest
from checker import gap_of
from compdoe import api
from compdoe.solvers.conic import DENSE, backends
from compdoe.solvers.contract import Restricted
from compdoe.solvers.weights.interior import gradient_dual
from random_problems import random_call
from test_paper import CASES


def summary(call, **options):
    return cd.glance(cd.compound_design(**call, **options)).iloc[0]


@pytest.mark.parametrize(
    ("name", "solver"),
    [
        *((name, "clarabel") for name in CASES),
        *((f"{m}-{name}", "ecos") for m in ("m1", "m2") for name in ("D", "A", "DA-geometric")),
        *((f"{m}-DE-geometric", "scs") for m in ("m1", "m2")),
    ],
)
def test_the_papers_problems_are_met_and_proven(name, solver):
    call, true = CASES[name]["call"], CASES[name]["true"]
    design = cd.compound_design(**call, method="sdp", solver=solver)
    found, table = cd.glance(design).iloc[0], cd.efficiencies(design).set_index("criterion")
    assert found.status == "optimal"
    assert found.efficiency == pytest.approx(true["efficiency"], abs=2e-6)
    assert table["optimum"].to_dict() == pytest.approx(true["optimum"], rel=2e-6)
    assert abs(gap_of(cd.certificate(design))) <= found.gap + 1e-9


def test_a_solver_that_stops_early_gets_an_honest_gap(monkeypatch):
    scs = backends.BACKENDS["scs"]
    hasty = replace(scs, options=lambda *given: scs.options(*given) | {"max_iters": 25})
    monkeypatch.setitem(backends.BACKENDS, "scs", hasty)
    case = CASES["m2-DE-geometric"]
    with pytest.warns(cd.DesignWarning, match="not proven optimal"):
        design = cd.compound_design(**case["call"], method="sdp", solver="scs")
    true = cd.glance(cd.evaluate_design(design.copy(), **case["call"])).iloc[0]
    assert 1e-6 < 1 - true.efficiency / case["true"]["efficiency"] <= cd.glance(design)["gap"][0]


@pytest.mark.parametrize("criteria", ["DE", "DK"])
def test_a_spent_time_limit_gives_an_honest_gap(criteria):
    call = CASES[f"m1-{criteria}-geometric"]["call"]
    with pytest.warns(cd.DesignWarning, match="time ran out"):
        design = cd.compound_design(**call, method="sdp", control={"time_limit": 1e-9})
    true = cd.glance(cd.evaluate_design(design.copy(), **call)).iloc[0]
    assert cd.glance(design)["gap"][0] >= true.gap - 1e-6


@pytest.mark.parametrize("criteria", ["DE", "K"])
def test_shares_of_very_different_sizes_are_found(criteria):
    call = {"model": "~ x + I(x^2) + I(x^3)", "space": {"x": (0, 1000)}, "criteria": criteria}
    call["grid"] = 401
    fast, conic = (cd.efficiencies(cd.compound_design(**call, method=m)) for m in ("auto", "sdp"))
    assert conic["optimum"].tolist() == pytest.approx(fast["optimum"].tolist(), rel=1e-6)


def test_the_working_set_wraps_the_program_on_a_large_grid():
    call = {"model": "~ x + I(x^2)", "space": {"x": (-1, 1)}, "criteria": "DA"}
    design = cd.compound_design(**call, grid=20 * DENSE + 1, method="sdp")
    assert design["weight"].tolist() == pytest.approx(np.array([5, 8, 5]) / 18, abs=1e-4)


@pytest.mark.parametrize("seed", range(12))
def test_the_two_routes_agree_and_keep_within_each_others_bounds(seed):
    call = random_call(seed)
    fast, conic = summary(call), summary(call, method="sdp")
    assert (fast.status, conic.status) == ("optimal", "optimal")
    # Each route measures against optima of its own, and its gap includes their doubt.
    assert abs(np.log(fast.efficiency / conic.efficiency)) <= fast.gap + conic.gap + 1e-9


@pytest.mark.parametrize(("seed", "combine"), [(0, "geometric"), (1, "arithmetic"), (2, "maximin")])
def test_no_point_of_a_fine_scan_over_kappa_beats_a_k_compound(seed, combine):
    rows = np.random.default_rng(seed).normal(size=(12, 3)) * [1, 2, 5] + [2, 0, 0]
    call = {"model": rows, "space": None, "criteria": "EK", "combine": combine}
    # The scan is a plain program of its own: the best λ_min at each limit on κ.
    weights, least, kappa = cp.Variable(12, nonneg=True), cp.Variable(), cp.Parameter()
    matrix, identity = rows.T @ cp.diag(weights) @ rows, np.eye(3)
    between = [matrix >> least * identity, matrix << kappa * least * identity]
    scan = cp.Problem(cp.Maximize(least), [cp.sum(weights) == 1, *between])
    optima = cd.efficiencies(cd.compound_design(**call))["optimum"]
    loosest = cd.efficiencies(cd.optimal_design(rows, None, "E"), "K")["value"][0]
    assert loosest > 1.2 * optima[1]
    pairs = []
    for kappa.value in np.geomspace(optima[1] * 1.001, loosest, 200):
        scan.solve("CLARABEL")
        shares = np.maximum(weights.value, 0) / np.maximum(weights.value, 0).sum()
        spectrum = np.linalg.eigvalsh(rows.T * shares @ rows)
        pairs.append([spectrum[0] / optima[0], optima[1] * spectrum[0] / spectrum[-1]])
    means = {"geometric": np.sqrt(np.prod(pairs, 1)), "arithmetic": np.mean(pairs, 1)}
    scanned = means.get(combine, np.min(pairs, 1)).max()
    for method in ("auto", "sdp"):
        assert scanned - 1e-6 <= summary(call, method=method).efficiency <= scanned + 5e-3


@pytest.mark.parametrize("rescued", [True, False])
def test_auto_falls_back_when_the_fast_engine_stalls(rescued, monkeypatch):
    def stalled(program, indices, shares, *_):
        return Restricted(shares, gradient_dual(program, indices, shares), 1.0)

    def settings_for(request, usual=api.settings_for):
        settings = replace(usual(request), inner=stalled, shortcut=None)
        return settings if rescued else replace(settings, fallback=None)

    monkeypatch.setattr(api, "settings_for", settings_for)
    call = CASES["m1-DE-geometric"]["call"] | {"grid": 21}
    if rescued:
        found = summary(call)
        assert (found.status, found.method) == ("optimal", "sdp")
        assert found.efficiency == pytest.approx(0.9509114, abs=2e-6)
    else:
        with pytest.warns(cd.DesignWarning, match="not proven"):
            summary(call)
