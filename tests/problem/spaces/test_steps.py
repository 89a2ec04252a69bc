"""`step`: the best design on the settings that can be made."""

import itertools
import pickle

import compdoe as cd
import numpy as np
import pandas as pd
import pytest
from compdoe.problem import build_problem, make_request

EMAX, THETA = "y ~ e0 + top * x / (ed50 + x)", {"e0": 0, "top": 1, "ed50": 3}


def space_of(space, formula="~ 0 + .", **options):
    return build_problem(make_request(formula, space, "D", **options)).space


def value(design):
    return cd.efficiencies(design)["value"].item()


def test_the_design_is_the_best_on_the_steps():
    design = cd.optimal_design(EMAX, cd.design_space({"x": (0, 103)}, step=10), theta=THETA)
    rows = lambda x: [1, x / (3 + x), x / (3 + x) ** 2]  # noqa: E731
    triples = itertools.combinations(range(0, 101, 10), 3)
    best = max(triples, key=lambda xs: abs(np.linalg.det([rows(x) for x in xs])))
    assert tuple(design["x"]) == best


def test_settings_are_clean_decimals():
    space = space_of(cd.design_space({"x": (-0.3, 0.45)}, step=0.1))
    assert space.levels["x"] == (-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3, 0.4)


def test_which_lists_are_complete():
    square = {"a": (0, 1), "b": (0, 1)}
    for space in ({"a": [1, 2, 3]}, pd.DataFrame({"a": [1, 2]}), cd.design_space(square, step=0.1)):
        assert space_of(space).complete
    for step in (None, {"a": 0.1}, 1e-4):
        assert not space_of(cd.design_space(square, step=step)).complete


def test_steps_with_constraints_costs_and_existing_runs():
    square, table = {"a": (0, 1), "b": (0, 1)}, {k: np.arange(11) / 10 for k in "ab"}
    made = {"existing": pd.DataFrame({"a": [0.33], "b": [0.5]}), "n_new": 9}
    for rules, options in (({"cost": "1 + 3*a"}, {}), ({"where": "a + 2*b <= 1.75"}, made)):
        stepped, listed = (
            cd.optimal_design("~ quad(a, b)", space, **options)
            for space in (
                cd.design_space(square, step=0.1, **rules),
                cd.design_space(table, **rules),
            )
        )
        assert value(stepped) == pytest.approx(value(listed), rel=1e-5)


def test_only_some_factors_have_steps():
    space = cd.design_space({"a": (-1, 1), "b": (-1, 1)}, step={"a": 0.25})
    for options in ({}, {"refine": True}, {"grid": 201}):
        design = cd.optimal_design("~ poly(a, 3) + poly(b, 3)", space, **options)
        assert {-1, -0.5, 0.5, 1} <= set(design["a"]) <= set(np.arange(-4, 5) / 4)
        assert design["b"].abs().min() == pytest.approx(5**-0.5, abs=0.011)


def test_a_lattice_too_large_to_list_is_searched(tmp_path):
    space = cd.design_space(dict.fromkeys("abcd", (0, 100)), step=0.1)
    rates = {"ka": 0.77, "kb": 0.31, "kc": 0.13, "kd": 0.43}
    formula = "y ~ top * exp(-ka*a - kb*b - kc*c - kd*d)"
    design = cd.optimal_design(formula, space, theta={"top": 1, **rates})
    # The origin, and on each axis the step at which x·exp(−kx) is highest.
    steps = np.arange(1001) / 10
    best = [steps[(steps * np.exp(-k * steps)).argmax()] for k in rates.values()]
    assert design[list("abcd")].max().tolist() == best
    cd.save_design(design, tmp_path / "design.json")
    for back in (cd.load_design(tmp_path / "design.json"), pickle.loads(pickle.dumps(design))):
        pd.testing.assert_frame_equal(pd.DataFrame(back), pd.DataFrame(design))


def test_i_still_integrates():
    design = cd.optimal_design("~ x", cd.design_space({"x": (-1, 1)}, step=1), "I")
    assert value(design) == pytest.approx(4 / 3)
    design = cd.optimal_design("~ factor(x)", cd.design_space({"x": (-1, 1)}, step=1), "I")
    assert value(design) == pytest.approx(3)


def test_a_mixture_in_steps(tmp_path):
    bounds = {"a": (0.1, 0.62), "b": (0.2, 1), "c": (0, 0.1)}
    space = cd.design_space(bounds, mixture=True, step=0.05)
    blends = [(a / 20, (20 - a - c) / 20, c / 20) for a in range(2, 13) for c in range(3)]
    frame = space_of(space).candidates.frame(slice(None))
    assert sorted(map(tuple, frame.to_numpy())) == sorted(blends)
    design, listed = (
        cd.optimal_design("~ 0 + .^2", x)
        for x in (space, pd.DataFrame(blends, columns=list("abc")))
    )
    assert value(design) == pytest.approx(value(listed), rel=1e-5)
    cd.write_report(design, tmp_path / "report.html")
    assert "Evenly spaced" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("wrong", "message", "right"),
    [
        ({"step": 0.3}, "not a multiple of the step", {"step": 0.1}),
        ({"step": 0.25}, "the most is 0.75", {"step": 0.05}),
        ({"step": {"a": 0.1}}, "all one step", {"step": dict.fromkeys("abc", 0.1)}),
        ({"step": {"A": 0.1}}, "not an interval", {"step": 0.1}),
        ({"step": [0.1, 0.1]}, "by the names", {"step": 0.1}),
        ({"step": 2}, "only one setting", {"step": 0.1}),
        ({"step": 1e-9}, "larger step", {"step": 0.01}),
        ({"step": 0}, "step", {}),
        ({"step": 0.1, "grid": 5}, "leave one out", {"step": 0.1}),
    ],
)
def test_advice_leads_to_a_design(wrong, message, right):
    def design(options):
        bounds = dict.fromkeys("abc", (0, 0.45))
        return cd.optimal_design("~ 0 + .", cd.design_space(bounds, mixture=True, **options))

    with pytest.raises(cd.DesignError, match=message):
        design(wrong)
    assert len(design(right)) >= 3


def test_refine_needs_an_interval_with_no_step():
    space = cd.design_space({"x": (0, 1)}, step=0.1)
    with pytest.raises(cd.DesignError, match="leave refine out"):
        cd.optimal_design("~ x", space, refine=True)
    assert cd.optimal_design("~ x", space)["x"].tolist() == [0, 1]


def test_an_equality_on_a_lattice_too_large_to_list():
    space = cd.design_space({"a": (0, 1), "b": (0, 1)}, step=0.0008, where="a + b == 0.9")
    design = cd.optimal_design("~ a + I(a^2) + I(a^3)", space)
    listed = cd.optimal_design("~ a + I(a^2) + I(a^3)", {"a": np.arange(1126) * 0.0008})
    assert value(design) == pytest.approx(value(listed), rel=1e-5)


@pytest.mark.parametrize(
    ("formula", "space"),
    [
        ("~ 0 + a + b + c + a:b + I(a*c^3)", cd.design_space(mixture=list("abc"), step=0.000625)),
        (
            "~ 0 + a + b + c + a:b + x + I(x^2)",
            cd.design_space(
                dict.fromkeys("abcx", (0, 1)),
                mixture=list("abc"),
                step=dict.fromkeys("abc", 0.1),
                where="a + x <= 1.55",
            ),
        ),
    ],
)
def test_a_search_moves_a_mixture_by_its_steps(formula, space):
    design, listed = (cd.optimal_design(formula, space, refine=x) for x in (None, False))
    assert value(design) >= value(listed) * (1 - 1e-3)
    steps = design[list("abc")] / space.step["a"]
    np.testing.assert_allclose(steps, steps.round(), atol=1e-9)
