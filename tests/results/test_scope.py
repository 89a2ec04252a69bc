"""What the print, the report and the certificate claim of the region."""

import re

import compdoe as cd
import numpy as np
import pandas as pd
import pytest
from compdoe.results import footer

EMAX, DOSES = "y ~ e0 + emax*d/(ed50 + d)", {"d": (0, 150)}
GUESS = {"e0": 0, "emax": 1, "ed50": 0.7}
PROVEN = "proven on the whole region"
SEARCHED = "searched over the whole region, and proven on the candidates"


def emax(points, theta):
    return theta["e0"] + theta["emax"] * points["d"] / (theta["ed50"] + points["d"])


def report_of(design, tmp_path, **options):
    cd.write_report(design, tmp_path / "plan.html", **options)
    return " ".join((tmp_path / "plan.html").read_text(encoding="utf-8").split())


def printed_region_gap(design):
    (line,) = (line for line in footer(design) if PROVEN in line)
    return float(re.search(r"at most (\S+)", line)[1])


def test_a_formula_is_proven_on_the_whole_region(tmp_path):
    design = cd.optimal_design(EMAX, DOSES, theta=GUESS)
    row, proof = cd.glance(design).iloc[0], cd.certificate(design)
    assert row.index[-1] == "region_gap"
    assert footer(design)[1].startswith(f"Proven optimal on {row.n_candidates} candidates, with a")
    assert row.region_gap <= printed_region_gap(design) <= min(1.1 * row.region_gap, 1e-3)
    assert (proof["scope"], proof["rests_on"]) == (PROVEN, None)
    assert proof["region"]["gap"] == row.region_gap
    text = report_of(design, tmp_path)
    assured = re.search(r"at least ([\d.]+)% of that of the best design on the whole region", text)
    assert 99.8 <= float(assured[1]) <= 100 * (1 - row.region_gap)
    assert PROVEN in text
    assert "in steps of" not in text
    assert "too far apart" not in text


@pytest.mark.parametrize(
    ("model", "options", "scope", "printed", "reported"),
    [
        (emax, {}, SEARCHED, "Searched over the whole region; the gap", "were searched too"),
        (EMAX, {"grid": 31}, "proven on the candidates", "The gap", "are not covered"),
    ],
)
def test_other_designs_claim_only_the_candidates(
    model, options, scope, printed, reported, tmp_path
):
    design = cd.optimal_design(model, DOSES, theta=GUESS, **options)
    proof, text = cd.certificate(design), report_of(design, tmp_path, n=10)
    assert (proof["scope"], proof["region"]) == (scope, None)
    assert np.isnan(cd.glance(design)["region_gap"].item())
    for one in (design, cd.round_design(design, 10)):
        assert footer(one)[2].startswith(f"{printed} is proven on the candidates only")
    assert reported in text
    assert PROVEN not in text


def test_levels_are_their_own_region_and_print_no_more():
    design = cd.optimal_design("~ x + g", {"x": [-1, 0, 1], "g": ["a", "b"]})
    proof = cd.certificate(design)
    assert len(footer(design)) == 2
    assert (proof["scope"], proof["region"]["gap"]) == (PROVEN, proof["gap"])
    assert proof["region"]["levels"] == {"x": [-1, 0, 1], "g": ["a", "b"]}


def test_steps_are_in_the_region_of_a_certificate_and_in_the_report(tmp_path):
    space = cd.design_space({"temp": (20, 92), "hours": (1, 8)}, step={"temp": 5})
    design = cd.optimal_design("~ temp + I(temp^2) + hours", space)
    region, text = cd.certificate(design)["region"], report_of(design, tmp_path)
    assert region["intervals"] == {"temp": [20, 92], "hours": [1, 8]}
    assert (region["step"], region["levels"]) == ({"temp": 5}, {})
    assert "20 to 90, in steps of 5<" in text
    assert "1 to 8<" in text


def test_an_evaluated_design_is_told_how_far_it_may_fall_short():
    mine = cd.evaluate_design({"x": [-0.5, 0.5]}, "~ x", {"x": (-1, 1)}, "D")
    assert 0.5 <= printed_region_gap(mine) <= 0.51  # det M is a quarter of the best
    assert f"to the best weights is {PROVEN}" in footer(mine)[2]
    assert "optimal" not in str(mine)


def test_each_design_of_a_front_has_its_own_region_gap():
    front = cd.pareto_front(EMAX, DOSES, "DA", points=3, theta=GUESS)
    assert all(printed_region_gap(cd.front_design(front, at)) <= 1e-3 for at in (1, 2, 3))


def test_the_proof_of_a_prior_is_for_its_scenarios(tmp_path):
    theta = pd.DataFrame({"e0": 0.0, "emax": 1.0, "ed50": [5.0, 40.0]})
    design = cd.optimal_design(EMAX, DOSES, theta=theta)
    assert footer(design)[2].endswith(f"{PROVEN}, for the scenarios used")
    assert "The proof is for the scenarios used" in report_of(design, tmp_path)
    assert cd.certificate(design)["region"]["models"]["D"]["scenarios"].equals(theta)


def test_a_nonlinear_rival_is_said_to_be_searched(tmp_path):
    lack = cd.criterion("T", rival="y ~ a*(1 - exp(-b*d))", bounds={"a": (0.1, 5), "b": (1e-3, 1)})
    design = cd.optimal_design(EMAX, DOSES, lack, theta=GUESS | {"ed50": 25})
    assert f"The proof rests on {cd.certificate(design)['rests_on']}" in footer(design)
    assert "The proof rests on a search" in report_of(design, tmp_path)


def test_a_dense_scan_confirms_the_region_of_a_certificate():
    space = cd.design_space({"a": (0, 4), "b": (0, 3)}, where="a + b <= 5")
    theta = {"(Intercept)": 0.3, "a": -1.3, "b": 0.9}
    design = cd.optimal_design("~ a + b", space, theta=theta, family="poisson")
    proof = cd.certificate(design)
    region, model = proof["region"], proof["region"]["models"]["D"]
    assert (model["text"], model["family"]) == ("~ a + b", "poisson")
    assert (region["where"], region["mixture"], region["cost"]) == (["a + b <= 5"], [], None)

    def rows(a, b):
        terms = np.column_stack([np.ones(len(a)), a, b])
        return terms * np.exp(terms @ model["scenarios"].to_numpy().T / 2)

    (part,) = region["programs"][0]["objective"]["parts"]
    assert [part["regressors"]] == model["regressors"]
    dual = part["factor"][0] @ part["factor"][0].T
    dual /= 3 * np.linalg.det(dual) ** (1 / 3)
    a, b = np.meshgrid(*(np.linspace(*region["intervals"][x], 1201) for x in "ab"))
    scan, own = rows(a[a + b <= 5], b[a + b <= 5]), rows(design["a"], design["b"])
    highest = ((scan @ dual) * scan).sum(axis=1).max()
    value = np.linalg.det(own.T @ (own * design[["weight"]].to_numpy())) ** (1 / 3)
    assert highest / proof["optima"][0] <= region["bound"] * (1 + 1e-12)
    assert 1 - value / highest <= region["gap"] <= 1e-3
    assert region["gap"] == pytest.approx(
        1 - proof["efficiency"] / region["bound"] + region["allowance"], abs=1e-12
    )
