from itertools import combinations_with_replacement

import compdoe as cd
import numpy as np
import pandas as pd
import pytest

QUADRATIC, LINE = "~ x + I(x^2)", {"x": (-1, 1)}
CUBIC = "~ x + I(x^2) + I(x^3)"
SURFACE = "~ (a + b + c)^2 + I(a^2) + I(b^2) + I(c^2)"
CUBE = dict.fromkeys("abc", (-1, 0, 1))
EMAX, DOSES, GUESS = "y ~ e0 + emax*d/(ed50 + d)", {"d": (0, 150)}, {"e0": 0, "emax": 1, "ed50": 25}


def efficiency(design):
    return cd.glance(design)["efficiency"].item()


def counts(design, factor="x"):
    return dict(zip(design[factor], design["runs"], strict=True))


@pytest.mark.parametrize(
    ("weights", "n", "runs"),
    [
        ([0.45, 0.35, 0.199, 0.001], 50, [22, 17, 10, 1]),
        ([0.1, 0.0001, 0.2, 0.134, 0.073, 0.2111, 0.2818], 21, [2, 1, 4, 3, 2, 4, 5]),
    ],
)
def test_published_efficient_roundings(weights, n, runs):
    """By the method of Pukelsheim and Rieder (1992)."""
    table = {"x": np.linspace(-1, 1, len(weights)), "weight": weights}
    design = cd.evaluate_design(table, QUADRATIC, LINE, "D")
    assert cd.round_design(design, n, exchange=False)["runs"].tolist() == runs


def plain_values(rows, designs, costs):
    """Each criterion for every design, from M itself."""
    information = np.einsum("dnrp,dnrq->dpq", rows[designs], rows[designs])
    information /= costs[designs].sum(axis=1)[:, None, None]
    spectrum = np.linalg.eigvalsh(information)
    regular = spectrum[:, 0] > 1e-9
    spectrum, inverse = spectrum[regular], np.linalg.inv(information[regular])
    return {
        "D": spectrum.prod(axis=1) ** (1 / rows.shape[-1]),
        "A": 1 / (1 / spectrum).sum(axis=1),
        "E": spectrum[:, 0],
        "K": spectrum[:, 0] / spectrum[:, -1],
        "G": 1 / np.einsum("irp,dpq,irq->dir", rows, inverse, rows).max(axis=(1, 2)),
    }


@pytest.mark.parametrize(
    ("criteria", "combine", "extra"),
    [
        ("D", "geometric", ""),
        ("A", "geometric", "responses"),
        ("E", "geometric", ""),
        ("K", "geometric", ""),
        ("G", "geometric", ""),
        ("DE", "arithmetic", "costs"),
        ("DK", "geometric", ""),
        ("AG", "harmonic", "responses"),
        ("DAE", "maximin", ""),
        ("ED", "geometric", "floor"),
        ("DA", "geometric", "caps"),
    ],
)
def test_against_complete_enumeration(criteria, combine, extra):
    rng = np.random.default_rng(sum(map(ord, criteria)))
    size, n = 10, 6
    rows = rng.normal(size=(size, 2 if extra == "responses" else 1, 4))
    costs = rng.uniform(1, 3, size) if extra == "costs" else np.ones(size)
    rules = {"costs": {"cost": costs}, "caps": {"max_weight": 1 / n}}.get(extra, {})
    space = cd.design_space(pd.DataFrame({"id": range(size)}), **rules)
    options = {"importance": [1, 0], "at_least": {"D": 0.9}} if extra == "floor" else {}
    design = cd.compound_design(rows, space, criteria, combine=combine, **options)

    every = np.array(list(combinations_with_replacement(range(size), n)))
    every = every[(np.diff(every) > 0).all(axis=1)] if extra == "caps" else every
    values, table = plain_values(rows, every, costs), cd.efficiencies(design)
    optima = [x if name in "DE" else 1 / x for name, x in zip(criteria, table.optimum, strict=True)]
    ratios = np.array([values[name] for name in criteria]).T / optima
    means = {
        "geometric": np.exp(np.log(ratios).mean(axis=1)),
        "arithmetic": ratios.mean(axis=1),
        "harmonic": 1 / (1 / ratios).mean(axis=1),
        "maximin": ratios.min(axis=1),
    }
    best = ratios[ratios[:, 1] >= 0.9, 0].max() if extra == "floor" else means[combine].max()
    rounded = cd.round_design(design, n)
    assert rounded["runs"].sum() == n
    assert efficiency(rounded) == pytest.approx(best, rel=1e-7)


def test_no_stray_neighbours():
    design = cd.optimal_design(QUADRATIC, {"x": np.arange(-10, 11) / 10})
    rounded = cd.round_design(design, 9)
    assert counts(rounded) == {-1: 3, 0: 3, 1: 3}
    assert list(rounded.columns) == ["x", "weight", "runs"]
    assert cd.glance(rounded)["status"].item() == "evaluated"


def test_a_point_that_the_grid_splits_is_joined():
    design = cd.optimal_design(CUBIC, LINE, "A", grid=400)
    halves = {"x": [-1, -0.445, -0.45, 0.445, 0.45, 1], "weight": [2, 1, 1, 1, 1, 2]}
    split = cd.evaluate_design(halves, CUBIC, LINE, "D")
    assert len(cd.round_design(design, 40)) == 4
    assert cd.round_design(split, 40)["runs"].tolist() == [10] * 4


def test_too_few_runs():
    rows = np.random.default_rng(0).normal(size=(60, 30))
    with pytest.raises(cd.DesignError, match="25 runs cannot estimate 30 parameters"):
        cd.round_design(cd.optimal_design(rows, None), 25)


def test_fewer_runs_than_support_points():
    design = cd.optimal_design(SURFACE, CUBE, "I")
    rounded = cd.round_design(design, 10)

    def regressors(t):
        a, b, c = t["a"], t["b"], t["c"]
        return np.column_stack([a * 0 + 1, a, b, c, a * b, a * c, b * c, a * a, b * b, c * c])

    x, grid = regressors(cd.run_sheet(rounded, 1)), regressors(cd.sensitivities(design))
    variance = np.trace(np.linalg.solve(x.T @ x / 10, grid.T @ grid / 27))
    assert len(design) > 10
    assert np.linalg.matrix_rank(x) == len(x) == 10
    assert efficiency(rounded) == pytest.approx(cd.efficiencies(design)["optimum"][0] / variance)


def test_exchanges_leave_the_support():
    """Box and Draper's six runs for a quadratic on a square have no point at an edge's middle."""
    model, square = "~ a*b + I(a^2) + I(b^2)", {"a": (-1, 1), "b": (-1, 1)}
    d = (4 - 13**0.5) / 3
    known = {"a": [-1, 1, -1, -d, 1, 3 * d], "b": [-1, -1, 1, -d, 3 * d, 1]}
    rounded = cd.round_design(cd.optimal_design(model, square, grid=101), 6)
    best = efficiency(cd.evaluate_design(known, model, square, "D", grid=101))
    assert efficiency(rounded) == pytest.approx(best, abs=2e-4)


def test_finds_a_plackett_burman_design():
    names = list("abcdefghijk")
    design = cd.optimal_design("~" + "+".join(names), dict.fromkeys(names, cd.discrete(-1, 1)))
    x = cd.run_sheet(cd.round_design(design, 12), 0).assign(run=1).to_numpy()
    np.testing.assert_array_equal(x.T @ x, 12 * np.eye(12))


def test_no_replicates():
    table = pd.DataFrame({"x": np.linspace(-1, 1, 24), "id": [f"s{k}" for k in range(24)]})
    design = cd.optimal_design(QUADRATIC, cd.design_space(table, max_weight=1 / 12))
    assert cd.run_sheet(cd.round_design(design, 12), 0)["id"].nunique() == 12
    # The cap still allows one run each, so the support has to grow.
    assert cd.round_design(design, 20)["runs"].tolist() == [1] * 20
    with pytest.raises(cd.DesignError, match=r"room for only 0 runs.*use n=12"):
        cd.round_design(design, 10)
    with pytest.raises(cd.DesignError, match="allow exchanges"):
        cd.round_design(design, 20, exchange=False)


def test_existing_runs():
    old = {"x": [-1] * 4 + [1] * 4}
    design = cd.optimal_design(QUADRATIC, LINE, existing=old, n_new=4)
    assert counts(cd.round_design(design)) == {0: 4}
    with pytest.raises(cd.DesignError, match="again with n_new=6"):
        cd.round_design(design, 6)
    one = cd.optimal_design(QUADRATIC, LINE, existing=old, n_new=1)
    assert counts(cd.round_design(one, 1)) == {0: 1}
    with pytest.raises(cd.DesignError, match="beside the existing ones cannot estimate 4"):
        cd.round_design(cd.optimal_design(CUBIC, LINE, existing=old, n_new=1))


def test_floors_hold_or_are_named():
    design = cd.optimal_design(CUBIC, LINE, "E", at_least={"D": 0.98}, grid=9)
    assert cd.efficiencies(cd.round_design(design, 23))["efficiency"][1] >= 0.98
    with pytest.raises(cd.DesignError, match=r"6 runs .* floor of 0.98 on D.* Use n=8"):
        cd.round_design(design, 6)
    assert cd.efficiencies(cd.round_design(design, 8))["efficiency"][1] >= 0.98
    with pytest.raises(cd.DesignError, match=r"misses the floor of 0\.98 on D"):
        cd.round_design(design, 6, exchange=False)


def test_a_singular_optimum_needs_fewer_runs_than_parameters():
    slope = cd.criterion("c", target=[0, 1, 0])
    design = cd.optimal_design(QUADRATIC, LINE, slope)
    assert counts(cd.round_design(design, 2)) == {-1: 1, 1: 1}
    assert efficiency(cd.round_design(design, 3)) == pytest.approx(8 / 9)
    with pytest.raises(cd.DesignError, match=r"no design of 1 run .* what c needs"):
        cd.round_design(design, 1)


def test_an_arithmetic_mean_does_not_give_up_a_criterion():
    criteria = [cd.criterion("c", target=[0, 1, 0]), "D"]
    levels = {"x": [-1, 0, 1]}
    design = cd.compound_design(
        QUADRATIC, levels, criteria, combine="arithmetic", importance=[99, 1]
    )
    assert cd.efficiencies(cd.round_design(design, 4))["efficiency"].min() > 0


def test_scenarios_and_a_nonlinear_rival_against_enumeration():
    doses, ed50 = np.array([0, 5, 15, 40, 80, 150.0]), [10, 25, 60]
    theta = pd.DataFrame(GUESS | {"ed50": ed50})
    truth = cd.design_model(EMAX, theta=GUESS)
    rival = cd.criterion(
        "T", model=truth, rival="y ~ a*(1 - exp(-d/c))", bounds={"a": (0, 5), "c": (1, 200)}
    )
    design = cd.compound_design(EMAX, {"d": doses}, ["D", rival], theta=theta)

    def merit(d):
        rows = [np.column_stack([d * 0 + 1, d / (k + d), d / (k + d) ** 2]) for k in ed50]
        shapes, y = 1 - np.exp(-d / np.geomspace(1, 200, 2000)[:, None]), d / (25 + d)
        misfit = y @ y - ((shapes @ y) ** 2 / ((shapes**2).sum(axis=1) + 1e-300)).max()
        return np.prod([abs(np.linalg.det(x.T @ x)) for x in rows]) ** (1 / 9) * misfit

    best = max(map(np.array, combinations_with_replacement(doses, 5)), key=merit)
    assert sorted(cd.run_sheet(cd.round_design(design, 5), 0)["d"]) == best.tolist()


def test_the_same_answer_every_time_and_the_design_is_left_alone():
    design = cd.optimal_design("~ a*b + I(a^2) + I(b^2)", dict.fromkeys("ab", (-1, 1)), "G", grid=7)
    before, state = repr(design), np.random.get_state()[1].copy()
    first = cd.round_design(design, 8)
    pd.testing.assert_frame_equal(cd.round_design(design, 8), first)
    assert repr(design) == before
    np.testing.assert_array_equal(np.random.get_state()[1], state)


def test_out_of_time_gives_whole_runs_and_a_warning():
    with pytest.warns(cd.DesignWarning):
        design = cd.optimal_design(SURFACE, CUBE, control={"time_limit": 0})
    with pytest.warns(cd.DesignWarning, match="time ran out"):
        rounded = cd.round_design(design, 10)
    assert rounded["runs"].sum() == 10
    assert efficiency(rounded) > 0


def test_exchanges_bring_a_users_points_into_the_space():
    design = cd.evaluate_design({"x": [-2, 0.3, 0.3, 2]}, QUADRATIC, LINE, "D")
    assert counts(cd.round_design(design, 6)) == {-1: 2, 0: 2, 1: 2}
    assert counts(cd.round_design(design, 8, exchange=False)) == {-2: 2, 0.3: 4, 2: 2}
    with pytest.raises(cd.DesignError, match="has 3 points"):
        cd.round_design(cd.evaluate_design(design, "~ x", LINE, "D"), 2, exchange=False)


@pytest.mark.parametrize("n", [None, 0, -3, 2.5, "9", True, np.nan, np.inf, 1e10, [9]])
def test_bad_numbers_of_runs(n):
    with pytest.raises(cd.DesignError, match=r"^n "):
        cd.round_design(cd.optimal_design(QUADRATIC, LINE), n)


def test_a_billion_runs():
    rounded = cd.round_design(cd.optimal_design(QUADRATIC, LINE, "A"), 1e9)
    np.testing.assert_allclose(rounded["runs"], [2.5e8, 5e8, 2.5e8], rtol=1e-7)
