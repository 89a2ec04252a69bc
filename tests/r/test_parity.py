"""Every column of every public function, from Python and from R. parity.R is the other half."""

import inspect
import json
import re
import warnings
from pathlib import Path

import compdoe as cd
import numpy as np
import pandas as pd
import pytest

QUADRATIC, INTERVAL = "~ x + I(x^2)", {"x": (-1, 1)}
EMAX, DOSES = "y ~ e0 + emax*dose/(ed50 + dose)", {"dose": (0, 150)}
GUESS = {"e0": 0, "emax": 1, "ed50": 25}
NAMES = [
    "paper",
    "floor",
    "prior",
    "callback",
    "counts",
    "table",
    "staged",
    "matrix",
    "own",
    "front",
]


def curve(points, theta):
    return theta["e0"] + theta["emax"] * points["dose"] / (theta["ed50"] + points["dose"])


def make_designs(folder, front):
    target = cd.criterion("c", "ED90", target="9 * ed50")
    prior = cd.design_prior(e0=0, emax=1, ed50="lognormal(3, 0.5)", nodes=3)
    counts = cd.design_model("~ x + g + z", [0.1, 1, -0.5, 0.3], "poisson")
    factors = {"x": (0, 2), "g": ["b", "a"], "z": cd.discrete(0, 1)}
    old = pd.DataFrame({"x": [-1.0, 1.0]})
    return {
        "paper": cd.compound_design(
            QUADRATIC, INTERVAL, "DAE", combine="arithmetic", importance=[3, 2, 1]
        ),
        "floor": cd.optimal_design(EMAX, DOSES, target, theta=GUESS, at_least={"D": 0.95}),
        "prior": cd.optimal_design(EMAX, DOSES, theta=prior),
        "callback": cd.compound_design(curve, DOSES, "DA", theta=GUESS),
        "counts": cd.optimal_design(counts, cd.design_space(factors, 11, cost="1 + x"), "A"),
        "table": cd.optimal_design("~ poly(x, 2)", cd.read_runs(folder / "stock.csv"), "A"),
        "staged": cd.optimal_design(QUADRATIC, INTERVAL, "A", existing=old, n_new=12),
        "matrix": cd.optimal_design(np.vander(np.arange(-2, 3), 3, increasing=True), None, "A"),
        "own": cd.evaluate_design({"x": [-1, -0.3, 0.4321, 1]}, QUADRATIC, INTERVAL, "DA"),
        "front": cd.front_design(front, 2),
    }


def tables(design):
    describing = (cd.as_tuple, cd.glance, cd.efficiencies, cd.sensitivities, cd.information_matrix)
    return {
        "design": design,
        **{function.__name__: function(design) for function in describing},
        "standard_errors": cd.standard_errors(design, 12, sigma=2),
        "certificate": cd.certificate(design),
    }


@pytest.fixture(scope="module")
def both(run_with_r, tmp_path_factory):
    folder = tmp_path_factory.mktemp("parity")
    rows = "".join(f"lot {x};{x},5\n" for x in range(7))
    (folder / "stock.csv").write_text(f"Stock\n\nid;x\n{rows}")
    front = cd.pareto_front(QUADRATIC, INTERVAL, "DE", points=4)
    designs = make_designs(folder, front)
    for name, design in designs.items():
        cd.save_design(design, folder / f"python-{name}.json")
    with warnings.catch_warnings():
        # A few evaluations make a trace, whether or not they prove the design.
        warnings.simplefilter("ignore", cd.DesignWarning)
        short = {"grid": 11, "method": "bilevel", "control": {"time_limit": 2}}
        cd.save_design(
            cd.compound_design(QUADRATIC, INTERVAL, "DA", **short), folder / "bilevel.json"
        )
    run_with_r("Rscript", Path(__file__).with_name("parity.R"), folder)
    return folder, front, designs, json.loads((folder / "results.json").read_text())


def assert_same(ours, theirs, where):
    if isinstance(ours, pd.DataFrame):
        assert_same_table(pd.DataFrame(ours), theirs, where)
    elif isinstance(ours, dict):
        assert list(ours) == list(theirs), where
        for key, value in ours.items():
            assert_same(value, theirs[key], f"{where}/{key}")
    elif isinstance(ours, np.ndarray) and ours.dtype.kind == "f":
        # In R a vector of one number is that number.
        values = np.array([np.nan] if theirs == ["NA"] else theirs, dtype=float, ndmin=1)
        assert values.shape == ours.shape, where
        scale = np.abs(ours[np.isfinite(ours)]).max(initial=0)
        np.testing.assert_allclose(values, ours, rtol=0, atol=1e-7 * scale + 1e-9, err_msg=where)
    elif isinstance(ours, list | tuple | np.ndarray):
        theirs = theirs if isinstance(theirs, list) else [theirs]
        for at, (one, other) in enumerate(zip(ours, theirs, strict=True)):
            assert_same(one, other, f"{where}/{at}")
    elif isinstance(ours, float):
        assert float(theirs) == pytest.approx(ours, rel=1e-7, abs=1e-9), where
    elif isinstance(theirs, str) and not isinstance(ours, str):
        assert float(theirs) == ours, where
    elif where.endswith("/text"):  # R spaces a formula in its own way
        assert ours.replace(" ", "") == theirs.replace(" ", ""), where
    else:
        assert ours == theirs, where


def assert_same_table(ours, theirs, where):
    ours = ours.copy()
    if "candidate" in ours.columns:
        ours["candidate"] += 1
    if "candidate" in ours.index:
        ours.loc["candidate"] += 1
    labels = None if isinstance(ours.index, pd.RangeIndex) else list(ours.index)
    assert theirs["labels"] == labels, where
    assert list(theirs["columns"]) == list(map(str, ours.columns)), where
    for name, column in ours.items():
        if name != "seconds":
            assert_same(column.to_numpy(), theirs["columns"][str(name)], f"{where}/{name}")


@pytest.mark.parametrize("name", NAMES)
def test_the_same_call_gives_the_same_tables(both, name):
    _, _, designs, results = both
    assert_same(tables(designs[name]), results["made"][name], name)


@pytest.mark.parametrize("name", NAMES)
def test_a_file_from_either_language_opens_whole_in_the_other(both, name):
    folder, _, designs, results = both
    assert_same(tables(designs[name]), results["loaded"][name], f"{name} in R")
    from_r = cd.load_design(folder / f"r-{name}.json")
    assert_same(tables(from_r), results["made"][name], f"{name} in Python")


@pytest.mark.parametrize("name", ["paper", "counts", "table", "staged", "matrix"])
def test_the_same_seed_gives_the_same_runs(both, name):
    _, _, designs, results = both
    rounded = cd.round_design(designs[name], 12)
    ours = {"round_design": rounded, "run_sheet": cd.run_sheet(rounded, seed=7)}
    assert_same(ours, results["runs"][name], name)


def test_the_other_tables_are_the_same(both):
    folder, front, designs, results = both
    assert list(designs) == NAMES
    two = {name: designs[name] for name in ("paper", "own")}
    ours = {
        "pareto_front": front,
        "compare_designs": cd.compare_designs(two, ["D", "I"]),
        "robustness": cd.robustness(designs["floor"], {"ed50": [10, 50]}),
        "search_trace": cd.search_trace(cd.load_design(folder / "bilevel.json")),
        "read_runs": cd.read_runs(folder / "stock.csv"),
    }
    assert_same(ours, results["others"], "others")


def test_the_written_files_are_the_same(both):
    folder, _, designs, _ = both
    cd.write_runs(designs["paper"], folder / "python.csv")
    pd.testing.assert_frame_equal(pd.read_csv(folder / "r.csv"), pd.read_csv(folder / "python.csv"))
    cd.write_report(designs["paper"], folder / "python.html", n=12, seed=1, date="today")
    ours, theirs = (
        re.findall("<table.*?</table>", (folder / name).read_text("utf-8"), re.DOTALL)
        for name in ("python.html", "r.html")
    )
    assert ours
    assert ours == theirs


def test_functions_arguments_and_defaults_are_the_same(both):
    signatures = both[3]["signatures"]
    ours = {name for name in cd.__all__ if name.islower()}
    assert ours - set(signatures) == {"plot"}
    assert set(signatures) - ours == {"tidy", "install_engine", "engine_status"}
    # glance() is a generic in R, and the other two take their values in the dots.
    for name in sorted(ours - {"plot", "glance", "discrete", "design_prior"}):
        expected = {
            "..." if p.kind is p.VAR_KEYWORD else p.name: "required"
            if p.default is p.empty
            else p.default
            for p in inspect.signature(getattr(cd, name)).parameters.values()
            if p.name not in ("language", "versions")
        }
        assert list(signatures[name].items()) == list(expected.items()), name
