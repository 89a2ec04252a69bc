"""Spaces whose grid would be too large start their search from a sample."""

import hashlib
import pickle
from pathlib import Path

import compdoe as cd
import numpy as np
import pandas as pd
import pytest
from compdoe.problem import build_problem, make_request


def box(count, ends=(-1, 1)):
    return {f"x{at}": ends for at in range(count)}


def space_of(factors, formula="~ .", **options):
    return build_problem(make_request(formula, factors, "D", **options)).space


def information(design, names):
    rows = np.column_stack([np.ones(len(design)), design[list(names)]])
    return rows.T * design["weight"].to_numpy() @ rows


def test_forty_intervals_get_an_orthogonal_design():
    design = cd.optimal_design("~ .", box(40))
    np.testing.assert_allclose(information(design, box(40)), np.eye(41), atol=1e-3)
    assert len(design) <= 64


def test_interactions_get_a_fraction_of_resolution_five():
    design = cd.optimal_design("~ .^2", box(14))
    np.testing.assert_allclose(cd.information_matrix(design), np.eye(106), atol=1e-3)


def test_only_a_large_default_grid_is_sampled():
    assert space_of(box(12), "~ x0").candidates.size == 3**12
    assert space_of(box(13), "~ x0", refine=False).candidates.size == 3**13
    assert space_of(box(13), "~ x0").candidates.size < 6000


def test_the_sample_never_changes():
    factors = box(14, (0, 20)) | {"kind": ["a", "b", "c"], "lot": [1, 2, 4]}
    frame = space_of(cd.design_space(factors, where="x0 + x1 <= 25")).candidates.frame(slice(None))
    text = frame.to_csv(index=False, lineterminator="\n")
    assert hashlib.sha256(text.encode()).hexdigest()[:12] == "17acbc76df5a"


def test_the_advice_on_a_large_grid_leads_to_a_design():
    with pytest.raises(cd.DesignError, match="leave out grid"):
        cd.optimal_design("~ .", box(16), grid=3)
    assert cd.glance(cd.optimal_design("~ .", box(16)))["status"].item() == "optimal"


def test_a_constraint_on_every_factor():
    names = box(16, (0, 1))
    design = cd.optimal_design("~ .", cd.design_space(names, where=" + ".join(names) + " <= 1"))
    # The corners of a simplex, in equal shares.
    expected = np.vstack([np.zeros(16), np.eye(16)])
    best = information(pd.DataFrame(expected, columns=list(names)).assign(weight=1 / 17), names)
    ratio = np.linalg.det(information(design, names)) / np.linalg.det(best)
    assert ratio ** (1 / 17) == pytest.approx(1, abs=1e-3)


def test_an_equality_that_no_level_meets():
    space = space_of(cd.design_space(box(15), where="x0 + x1 == 0.333"), "~ . - x1")
    frame = space.candidates.frame(slice(None))
    np.testing.assert_allclose(frame["x0"] + frame["x1"], 0.333)
    assert len(frame) > 2000


def test_an_equality_in_many_factors_is_solved_for_one():
    names = list(box(14))
    rest = " + ".join(names[1:])
    with pytest.raises(cd.DesignError, match="solve an equality"):
        cd.optimal_design(f"~ {rest}", cd.design_space(box(14), where=f"x0 + {rest} == 0.333"))
    solved = cd.design_space(dict.fromkeys(names[1:], (-1, 1)), where=f"abs(0.333 - ({rest})) <= 1")
    assert space_of(solved).candidates.size > 2000


def test_a_mixture_beside_intervals():
    factors = {"a": (0.1, 0.6), "b": (0, 1), "c": (0, 0.02)} | box(12)
    space = space_of(cd.design_space(factors, mixture=list("abc")), "~ 0 + .")
    frame = space.candidates.frame(slice(None))
    np.testing.assert_allclose(frame[list("abc")].sum(axis=1), 1, atol=1e-14, rtol=0)
    corners = {(0.1, 0.0), (0.1, 0.02), (0.6, 0.0), (0.6, 0.02)}
    assert space.sampled and corners <= set(zip(frame["a"], frame["c"], strict=True))


def test_knots_are_spread_evenly():
    rest = " + ".join(list(box(13))[1:])
    fitted, given = (
        build_problem(make_request(f"~ bs(x0, {knots}) + {rest}", box(13), "D")).model.whitening
        for knots in ("df = 6", "knots = c(-0.5, 0, 0.5)")
    )
    np.testing.assert_allclose(fitted.regressors[:], given.regressors[:], atol=1e-12)


def test_every_verb_takes_a_sampled_space(tmp_path):
    factors = box(13) | {"kind": ["a", "b", "c"]}
    formula = "~ poly(x0, 2) + scale(x1) + kind + " + " + ".join(list(factors)[2:-1])
    space = cd.design_space(factors, where="x1 + x2 <= 1")
    made = pd.DataFrame([dict.fromkeys(box(13), 0.123) | {"kind": "b"}])
    design = cd.optimal_design(formula, space, existing=made, n_new=40)
    runs = cd.round_design(design, 40)
    cd.save_design(runs, tmp_path / "runs.json")
    for back in (cd.load_design(tmp_path / "runs.json"), pickle.loads(pickle.dumps(runs))):
        pd.testing.assert_frame_equal(pd.DataFrame(back), pd.DataFrame(runs))
    again = cd.evaluate_design(pd.DataFrame(runs), formula, space, "D", existing=made, n_new=40)
    assert cd.glance(again)["efficiency"].item() == pytest.approx(
        cd.glance(runs)["efficiency"].item(), abs=1e-3
    )
    cd.write_report(runs, tmp_path / "report.html")
    assert "Evenly spaced" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_stored_examples_open():
    folder = Path(__file__).parents[2] / "data"
    design = cd.load_design(folder / "sampled.json")
    np.testing.assert_allclose(information(design, box(15)), np.eye(16), atol=1e-3)
    # For 1 and x² on (0, 1), the best mean variance is (√(8/15) + √(1/5))².
    design = cd.load_design(folder / "stepped-function.json")
    assert design["x"].tolist() == [0, 1]
    assert cd.efficiencies(design)["value"].item() == pytest.approx((8**0.5 + 3**0.5) ** 2 / 15)
