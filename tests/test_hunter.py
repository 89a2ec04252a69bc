"""No `region_gap` is false; and the hunter, which says so, would notice one that was."""

from dataclasses import replace

import compdoe as cd
import hunter
import numpy as np
import pytest
from random_regions import Problem, call_of, linear
from region_trials import findings, judge, trial

CUBIC = Problem({"x": (-1, 1)}, terms=linear("x", "x^2", "x^3"))
EMAX = Problem({"x": (0, 150)}, "a + b*x/(k + x)", thetas=({"a": 0, "b": 1, "k": 5},))
TWO_GUESSES = {"thetas": (*EMAX.thetas, {"a": 0, "b": 1, "k": 12}), "probabilities": (0.5, 0.5)}
COARSE = {
    **{
        name: replace(EMAX, criteria={name: options})
        for name, options in {
            "D": {},
            "E": {},
            "K": {},
            "G": {},
            "c": {"target": np.array([0, 0, 1.0])},
            "T": {"rival": ["x"]},
        }.items()
    },
    "maximin": replace(EMAX, criteria={"D": {}, "A": {}}, importance=(1, 1), combine="maximin"),
    "floor": replace(EMAX, criteria={"A": {}, "D": {}}, importance=(1, 0), floors={"D": 0.99}),
    "scenarios": replace(EMAX, **TWO_GUESSES, over_theta="maximin", combine="maximin"),
    "cost": replace(EMAX, cost="1 + x/10"),
    "wall": Problem(
        {"x": (0, 1), "z": (0, 1)},
        terms=linear("x", "z", "x*z"),
        where="x^2 + z^2 <= 1.1",
        ends={"z": ("0", "sqrt(1.1 - x^2)")},
    ),
}


def verdict_on(problem, **options):
    return judge(problem, cd.compound_design(**call_of(problem), **options))


@pytest.mark.parametrize("name", COARSE)
def test_a_design_on_a_coarse_grid_is_caught(name):
    verdict = verdict_on(COARSE[name], grid=8, refine=False)
    assert "below 99.9%" in findings(verdict, np.nan)
    assert "FALSE GAP" in findings(verdict, 1e-3)


def test_a_gap_that_is_understated_by_a_tenth_is_caught():
    # The cubic's inner points belong at ±1/√5, and det M is proportional to a²(1 − a²)⁴.
    loss = 1 - (0.45**2 * (1 - 0.45**2) ** 4 / (0.2 * 0.8**4)) ** (1 / 4)
    verdict = verdict_on(CUBIC, grid=41, refine=False)
    assert verdict.gain == pytest.approx(loss, abs=1e-8)
    assert findings(verdict, loss) == {}
    assert list(findings(verdict, 0.9 * loss)) == ["FALSE GAP"]


def test_a_spike_between_the_points_of_a_fine_grid_is_caught():
    problem = Problem({"x": (0, 1)}, terms=linear("x + 2*exp(-((x - 0.3712)/0.0003)^2)"))
    with_spike = replace(problem, marks={"x": [0.3712]})
    assert verdict_on(with_spike, grid=401).gain == pytest.approx(1 - 1 / 2.3712, abs=1e-4)


def test_the_hunter_finds_a_known_optimum_unaided():
    goal = hunter.Goal(*hunter.criteria_of(EMAX), weights=np.ones(1))
    catch = hunter.hunt(goal.alone())
    doses = np.sort(catch.settings["x"][catch.shares > 0.01])
    assert doses == pytest.approx([0, 150 * 5 / (150 + 2 * 5), 150], abs=0.01)


@pytest.mark.parametrize("seed", [2, 3, 5, 6, 7, 9, 10, 14, 15, 16, 17, 19, 20, 21, 23])
def test_the_hunter_finds_no_fault_in_a_random_problem(seed):
    outcome = trial(seed)
    assert outcome.found == {}
    assert -1e-4 < outcome.gain <= outcome.region_gap + 1e-6
