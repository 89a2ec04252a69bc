"""Every criterion through every verb, with one that is defined outside the package."""

import itertools
import pickle
import re
from pathlib import Path

import compdoe as cd
import numpy as np
import pandas as pd
import pytest
import rectangle_criterion
from compdoe.criteria import KINDS, Kind, Spectral, register
from compdoe.present.report import page
from scipy.optimize import minimize_scalar

EMAX = "y ~ e0 + emax*x/(ed50 + x)"
THETA = {"e0": 0, "emax": 1, "ed50": 0.5}
SCENARIOS = pd.DataFrame({"e0": 0, "emax": 1, "ed50": [0.3, 1]})
SPACE = cd.design_space({"x": (0, 3)}, grid=7)
CURVE = cd.design_model("y ~ a*(1 - exp(-b*x))", {"a": 1, "b": 1})
OPTIONS = {
    "Ds": {"parameters": ["emax", "ed50"]},
    "c": {"target": "9 * ed50"},
    "L": {"matrix": np.diag([1, 2, 3])},
    "Phi": {"power": -2},
    "T": {"rival": "~ x"},
}
CRITERIA = {name: cd.criterion(name, "own", **OPTIONS.get(name, {})) for name in KINDS}
CRITERIA["T, nonlinear"] = cd.criterion("T", "own", rival=CURVE, bounds={"b": (0.1, 10)})


@pytest.fixture(params=CRITERIA, scope="module")
def criterion(request):
    return CRITERIA[request.param]


@pytest.fixture(scope="module")
def compound(criterion):
    return cd.compound_design(EMAX, SPACE, [criterion, "D"], theta=THETA)


def summary(design):
    return cd.glance(design).iloc[0]


def own(design, *criteria):
    return cd.efficiencies(design, *criteria).iloc[0]


def test_in_a_compound_it_beats_each_criterions_own_design(criterion, compound):
    assert summary(compound).status == "optimal"
    assert cd.sensitivities(compound)["sensitivity"].max() < 1 + 1e-3
    assert cd.certificate(compound)["gap"] == summary(compound).gap
    singles = [cd.optimal_design(EMAX, SPACE, one, theta=THETA) for one in (criterion, "D")]
    table = cd.compare_designs({"both": compound, "own": singles[0], "D": singles[1]})
    means = table.groupby("design")["efficiency"].prod() ** 0.5
    assert means["both"] == pytest.approx(summary(compound).efficiency)
    assert means["both"] >= means.max() - 1e-6


def test_it_keeps_a_floor(criterion):
    criteria = ["A", criterion] if criterion.name != "A" else ["D", criterion]
    call = {"theta": THETA, "importance": [1, 0], "at_least": {"own": 0.999}}
    design = cd.compound_design(EMAX, SPACE, criteria, **call)
    assert summary(design).status == "optimal"
    assert cd.efficiencies(design)["efficiency"][1] >= 0.999 - 1e-8


def test_under_a_prior_its_value_is_the_worst_local_efficiency(criterion):
    model = cd.design_model(EMAX, SCENARIOS, over_theta="maximin")
    if not criterion.kind.concave:
        with pytest.raises(cd.DesignError, match="one value of theta"):
            cd.optimal_design(model, SPACE, criterion)
        return
    design = cd.optimal_design(model, SPACE, criterion)
    assert summary(design).status == "optimal"
    worst = cd.robustness(design, SCENARIOS)["efficiency"].min()
    assert own(design).value == pytest.approx(worst, abs=1e-5)


def test_it_is_refined_to_the_optimum_of_a_fine_grid(criterion):
    refined = cd.optimal_design(EMAX, SPACE, criterion, theta=THETA, refine=True)
    fine = cd.optimal_design(EMAX, SPACE, criterion, theta=THETA, grid=1201)
    assert summary(refined).status == "optimal"
    if not criterion.kind.integrates:
        assert own(refined).value == pytest.approx(own(fine).value, rel=1e-4)


def test_its_rounding_is_the_best_of_all_four_runs(criterion, compound):
    designs = {
        str(runs): pd.DataFrame({"x": runs})
        for runs in itertools.combinations_with_replacement(np.linspace(0, 3, 7), 4)
        if len(set(runs)) > 2 and runs[-1] > 1 > runs[0]
    }
    table = cd.compare_designs({"rounded": cd.round_design(compound, 4), **designs})
    products = table.groupby("design")["efficiency"].prod()
    assert products["rounded"] >= products.max() * (1 - 3e-4)


def test_it_is_evaluated_with_existing_runs_and_traded_off(criterion, compound):
    again = cd.evaluate_design(compound, EMAX, SPACE, [criterion, "D"], theta=THETA)
    assert summary(again).efficiency == pytest.approx(summary(compound).efficiency, abs=1e-6)
    made = {"existing": {"x": [0.2, 3]}, "n_new": 4, "theta": THETA}
    assert summary(cd.optimal_design(EMAX, SPACE, criterion, **made)).status == "optimal"
    front = cd.pareto_front(EMAX, SPACE, [criterion, "D"], 3, theta=THETA)
    assert front["efficiency"][2] == pytest.approx(own(compound).efficiency, abs=1e-3)


def test_it_is_stored_with_its_proof(compound, tmp_path):
    cd.save_design(compound, tmp_path / "design.json")
    for again in (cd.load_design(tmp_path / "design.json"), pickle.loads(pickle.dumps(compound))):
        pd.testing.assert_frame_equal(cd.efficiencies(again), cd.efficiencies(compound))
        pd.testing.assert_frame_equal(cd.sensitivities(again), cd.sensitivities(compound))


def test_a_report_says_what_it_is_for(criterion, compound, tmp_path, monkeypatch):
    monkeypatch.setattr(page, "picture", lambda chart, form: b"")
    cd.write_report(compound, tmp_path / "plan.html", n=6)
    opening = re.split("[{']", criterion.kind.purpose)[0]
    assert f"To {opening}" in (tmp_path / "plan.html").read_text(encoding="utf-8")


def test_the_outside_criterion_finds_the_least_product_of_variances():
    def product(end):
        rows = np.vander([-1, 0, 1], 3)
        return np.diag(np.linalg.inv(rows.T * [end, 1 - 2 * end, end] @ rows)).prod()

    best = minimize_scalar(product, bounds=(0.1, 0.4), options={"xatol": 1e-9})
    design = cd.optimal_design("~ x + I(x^2)", {"x": (-1, 1)}, "R")
    assert design["weight"].tolist() == pytest.approx([best.x, 1 - 2 * best.x, best.x], abs=1e-5)
    assert own(design).value == pytest.approx(best.fun ** (-1 / 3))


def test_a_criterion_can_have_options_of_its_own(monkeypatch, tmp_path):
    def build(context):
        return [Spectral(context.whitening, np.eye(3)[None, :, [context.options["at"]]], -1)]

    monkeypatch.setitem(KINDS, "One", None)
    register(Kind("One", build, "estimate parameter {at}", ("at",), "a position", {"at": int}))
    design = cd.optimal_design("~ x + I(x^2)", {"x": (-1, 1)}, cd.criterion("One", at=1.0))
    cd.save_design(design, tmp_path / "design.json")
    assert cd.load_design(tmp_path / "design.json")["x"].tolist() == [-1, 1]
    with pytest.raises(cd.DesignError, match=r"takes no att= \(did you mean 'at'"):
        cd.criterion("One", att=1)


def test_the_architecture_page_shows_the_outside_criterion_as_it_is_tested():
    source = Path(rectangle_criterion.__file__)
    shown = (source.parents[1] / "docs" / "architecture.md").read_text(encoding="utf-8")
    assert source.read_text(encoding="utf-8") in shown


def test_nothing_outside_criteria_and_the_conic_encodings_asks_for_a_criterions_class():
    root = Path(cd.__file__).parent
    asks = re.compile(
        r"isinstance\([^()]*, [\w |(]*\b(Spectral|Condition|Headroom|LackOfFit|WorstVariance|Mean|"
        r'Concave)\b|(goal|spec)\.name (==|!=|in) \(?"'
    )
    found = [x for x in root.rglob("*.py") if asks.search(x.read_text(encoding="utf-8"))]
    assert [x for x in found if x.parent.name not in ("criteria", "conic")] == []
