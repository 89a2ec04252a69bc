import re

import compdoe as cd
import numpy as np
import pandas as pd
import pytest
from checker import gap_of
from scipy.optimize import brentq, minimize_scalar

QUADRATIC = "~ x + I(x^2)", {"x": (-1, 1)}


def closed_form(a):
    """The efficiencies of {−1, 0, 1; a, 1 − 2a, a}, among which every optimum lies."""
    root = np.sqrt((1 - 2 * a) ** 2 + 16 * a**2)
    low, high = (1 + 2 * a - root) / 2, (1 + 2 * a + root) / 2
    return {
        "D": (27 * a**2 * (1 - 2 * a)) ** (1 / 3),
        "A": 8 * a * (1 - 2 * a),
        "E": min(low, 2 * a) / 0.2,
        "K": min(low, 2 * a) / high * (3 + 8**0.5),
    }


def summary(design):
    return cd.glance(design).iloc[0]


@pytest.mark.parametrize("importance", [(0.9, 0.8), (0.9999, 0.0001), (1, 4)])
@pytest.mark.parametrize("combine", ["geometric", "arithmetic", "harmonic"])
@pytest.mark.parametrize("criteria", ["DE", "DK"])
def test_weighted_means_match_a_search_in_one_variable(criteria, combine, importance):
    shares = np.array(importance) / sum(importance)
    mean = {
        "geometric": lambda v: np.prod(v**shares),
        "arithmetic": lambda v: v @ shares,
        "harmonic": lambda v: 1 / (shares / v).sum(),
    }[combine]
    best = minimize_scalar(
        lambda a: -mean(np.array([closed_form(a)[name] for name in criteria])),
        bounds=(0.1, 0.4),
        options={"xatol": 1e-10},
    )
    found = summary(
        cd.compound_design(*QUADRATIC, criteria, combine=combine, importance=importance, grid=11)
    )
    assert found.status == "optimal"
    assert found.efficiency == pytest.approx(-best.fun, abs=1e-6)


@pytest.mark.parametrize(("aim", "floored"), ["ED", "DK", "KD"])
def test_a_floor_binds_exactly(aim, floored):
    a = brentq(lambda a: closed_form(a)[floored] - 0.95, 1 / 6 + 1e-9, 1 / 3)
    design = cd.optimal_design(*QUADRATIC, aim, at_least={floored: 0.95})
    reached = cd.efficiencies(design)["efficiency"].tolist()
    assert summary(design).status == "optimal"
    assert reached == pytest.approx([closed_form(a)[aim], 0.95], abs=1e-6)
    assert reached[1] >= 0.95


def test_a_floor_of_one_gives_that_criterions_optimum():
    design = cd.optimal_design(*QUADRATIC, "A", at_least={"D": 1})
    assert design["weight"].tolist() == pytest.approx([1 / 3] * 3, abs=1e-3)


@pytest.mark.parametrize("other", ["E", "K"])
def test_floors_out_of_reach_say_what_can_be_reached(other):
    with pytest.raises(cd.DesignError, match="no design reaches together") as caught:
        cd.optimal_design(*QUADRATIC, "A", at_least={"D": 0.99, other: 0.99})
    offered = re.search(rf"closest reaches D ([\d.]+), {other} (0\.\d+)", str(caught.value))
    a = brentq(lambda a: closed_form(a)["D"] - closed_form(a)[other], 0.2, 1 / 3)
    floors = dict(zip(("D", other), map(float, offered.groups()), strict=True))
    assert list(floors.values()) == pytest.approx([closed_form(a)["D"]] * 2, abs=2e-4)
    assert summary(cd.optimal_design(*QUADRATIC, "A", at_least=floors)).status == "optimal"


def test_k_can_be_proven_tighter_on_request():
    control = {"k_tol": 1e-8, "tol": 1e-8}
    found = summary(cd.compound_design(*QUADRATIC, "DK", grid=21, control=control))
    assert (found.status, found.gap <= 1e-8) == ("optimal", True)


def test_a_loose_tol_does_not_spoil_the_proof_for_k():
    assert summary(cd.compound_design(*QUADRATIC, "DK", control={"tol": 0.01})).gap <= 1e-4


def test_e_on_a_symmetric_surface_is_proven_and_reduced_to_a_vertex():
    names = "abcde"
    formula = f"~ ({'+'.join(names)})^2 + " + " + ".join(f"I({name}^2)" for name in names)
    design = cd.optimal_design(formula, dict.fromkeys(names, (-1, 1)), "E", grid=7)
    assert summary(design).gap <= 1e-6
    assert cd.efficiencies(design)["value"].item() == pytest.approx(0.2, abs=1e-7)
    # On three levels, the moments up to order four span 96 dimensions.
    assert len(design) <= 96
    assert design["weight"].min() >= 1e-4


def test_the_same_input_gives_the_same_design():
    rows = np.random.default_rng(3).normal(size=(20_000, 6))
    first, second = (cd.compound_design(rows, None, "DE") for _ in range(2))
    pd.testing.assert_frame_equal(first, second, check_exact=True)


def test_a_spent_time_limit_gives_an_honest_gap_and_a_warning():
    rows = np.random.default_rng(3).normal(size=(20_000, 6))
    best = cd.efficiencies(cd.optimal_design(rows, None, "A"))["value"].item()
    with pytest.warns(cd.DesignWarning, match="time ran out"):
        design = cd.optimal_design(rows, None, "A", control={"time_limit": 1e-9})
    assert summary(design).status == "unproven"
    assert design["weight"].sum() == pytest.approx(1)
    assert 1 - summary(design).gap <= best / cd.efficiencies(design)["value"].item() < 1


@pytest.mark.parametrize("criteria", ["DE", "DK", "K"])
def test_every_search_stops_at_the_time_limit(criteria):
    with pytest.warns(cd.DesignWarning, match="time ran out"):
        design = cd.compound_design(*QUADRATIC, criteria, control={"time_limit": 1e-9})
    assert summary(design).status == "unproven"


@pytest.mark.parametrize("progress", [True, False, None])
def test_long_work_shows_a_bar_only_when_wanted(progress, monkeypatch, capsys):
    monkeypatch.setattr("compdoe.solvers.clock.PATIENCE", 0.0)
    cd.compound_design(*QUADRATIC, "DE", control={"progress": progress})
    assert ("best design for D" in capsys.readouterr().err) == (progress is True)


def test_an_interrupt_passes_through_and_restores_the_threads(monkeypatch):
    from threadpoolctl import threadpool_info, threadpool_limits

    def interrupt(*_):
        raise KeyboardInterrupt

    cd.optimal_design(*QUADRATIC)
    monkeypatch.setattr("compdoe.solvers.weights.interior._Path.step", interrupt)
    with threadpool_limits(2):
        before = threadpool_info()
        with pytest.raises(KeyboardInterrupt):
            cd.compound_design(*QUADRATIC, "DE")
        assert threadpool_info() == before


@pytest.mark.parametrize("power", [-2.2e-16, 5.6e-17, 1e-14, 1e-10])
def test_phi_with_a_power_near_zero_is_d(power):
    design = cd.optimal_design(*QUADRATIC, cd.criterion("Phi", power=power))
    assert cd.efficiencies(design)["value"].item() == pytest.approx((4 / 27) ** (1 / 3), rel=1e-8)


def test_phi_with_a_power_near_one_maximises_the_trace():
    design = cd.optimal_design(*QUADRATIC, cd.criterion("Phi", power=0.999))
    expected = ((2**0.999 + 1) / 3) ** (1 / 0.999)
    assert cd.efficiencies(design)["value"].item() == pytest.approx(expected)
    assert summary(design).status == "optimal"


@pytest.mark.parametrize("rate", [2, 3, 10])
def test_a_narrow_peak_of_information_in_a_long_grid_is_found(rate):
    call = {"criterion": cd.criterion("c", target="k"), "theta": {"c": 1, "a": 1, "k": rate}}
    short, long = (
        cd.optimal_design("y ~ c + a*exp(-k*x)", {"x": (0, end)}, grid=end + 1, **call)
        for end in (100, 10_000)
    )
    assert len(long) == 3
    assert cd.efficiencies(long)["value"].item() == pytest.approx(
        cd.efficiencies(short)["value"].item()
    )


def test_the_search_finds_a_rivals_best_fit_among_many_local_ones():
    rival = cd.design_model("y ~ c + a*sin(w*x)", theta={"c": 0, "a": 1, "w": 1})
    criterion = cd.criterion("T", rival=rival, bounds={"w": (0.5, 40)})
    design = cd.optimal_design(
        "y ~ a*x + b*x^3", {"x": (0, 1)}, criterion, theta={"a": 1, "b": 1}, grid=21
    )
    x, roots = design["x"].to_numpy(), np.sqrt(design["weight"].to_numpy())
    waves = np.sin(np.linspace(0.5, 40, 40_000)[:, None] * x)
    rows = np.stack([np.ones_like(waves), waves], axis=-1) * roots[:, None]
    truth = (x + x**3) * roots
    residuals = truth - (rows @ (np.linalg.pinv(rows) @ truth)[..., None])[..., 0]
    least = (residuals**2).sum(axis=1).min()
    assert cd.efficiencies(design)["value"].item() == pytest.approx(least, rel=1e-5)


def test_k_in_a_mean_stops_at_the_floor_of_another_criterion():
    a = brentq(lambda a: closed_form(a)["D"] - 0.97, 0.2, 1 / 3)
    design = cd.compound_design(*QUADRATIC, "DK", at_least={"D": 0.97}, grid=21)
    assert summary(design).efficiency == pytest.approx(
        (0.97 * closed_form(a)["K"]) ** 0.5, abs=1e-6
    )
    assert -1e-7 <= gap_of(cd.certificate(design)) <= summary(design).gap + 1e-12 <= 1e-6


def test_tiny_efficiencies_are_offered_as_floors_that_can_be_met():
    call = {"model": "~ x + I(x^2) + I(x^3)", "space": {"x": (0, 1000)}, "criterion": "A"}
    with pytest.raises(cd.DesignError) as caught:
        cd.optimal_design(**call, at_least={"K": 0.5, "D": 0.5})
    offered = re.search(r"reaches K (\S+), D (\S+)\. Lower", str(caught.value)).groups()
    assert 0 < float(offered[0]) < 1e-3
    design = cd.optimal_design(**call, at_least=dict(zip("KD", map(float, offered), strict=True)))
    assert summary(design).status == "optimal"


def test_a_rival_with_a_free_pole_ends_with_advice(monkeypatch):
    monkeypatch.setattr("compdoe.solvers.weights.working_set.MAX_UPSETS", 2)
    rival = cd.design_model("y ~ e0 + emax*x/(ed50 + x)", {"e0": 0, "emax": 1, "ed50": 25})
    criterion, theta = cd.criterion("T", rival=rival), {"a": 0.02, "b": -1e-4}
    with pytest.warns(cd.DesignWarning, match="narrow its bounds"):
        design = cd.optimal_design("y ~ a*x + b*x^2", {"x": (0, 150)}, criterion, theta=theta)
    assert summary(design).status == "unproven"
