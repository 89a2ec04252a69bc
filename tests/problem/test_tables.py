"""A table of runs means the same to every verb, and doubtful ones get advice that works."""

import compdoe as cd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from compdoe.problem.tables.roles import used_existing
from compdoe.results.frame import problem_of

QUADRATIC, DOSES = "~ dose + I(dose^2)", {"dose": (0, 150)}
UNEVEN = pd.DataFrame({"dose": [0, 25, 150], "runs": [20, 5, 5]})
PILOT = pd.DataFrame({"x": [1, 2, 3, 4], "total": [100, 20, 20, 20], "dead": [12, 7, 13, 18]})
PILOT["alive"] = PILOT["total"] - PILOT["dead"]
FIT = smf.glm("dead + alive ~ x", PILOT, family=sm.families.Binomial()).fit()
RANGE = {"x": (0, 5)}
TWO = ["gloss ~ a + b*x", "hardness ~ c + d*x^2"]
BOTH = {"model": TWO, "space": RANGE, "theta": dict.fromkeys("abcd", 1)}


def logistic(left="cbind(dead, total - dead)"):
    return cd.design_model(f"{left} ~ x", FIT.params.to_numpy(), "binomial")


def efficiency(runs, model=QUADRATIC, space=DOSES, **options):
    design = cd.evaluate_design(runs, model, space, "D", **options)
    return cd.efficiencies(design)["efficiency"].item()


def quadratic_efficiency(doses, counts):
    def root(x, amounts):
        rows = np.vander(np.asarray(x, dtype=float), 3)
        return np.linalg.det(rows.T * (np.asarray(amounts) / sum(amounts)) @ rows) ** (1 / 3)

    return pytest.approx(root(doses, counts) / root([0, 75, 150], [1, 1, 1]), rel=1e-5)


def made(existing, model, space=RANGE, **options):
    return problem_of(cd.optimal_design(model, space, existing=existing, n_new=10, **options))


@pytest.mark.parametrize("name", ["n", "N", "Freq", "n_subjects", "No. of patients", "Rep.."])
def test_counts_by_another_name_get_one_warning_everywhere(name):
    table, best = UNEVEN.rename(columns={"runs": name}), cd.optimal_design(QUADRATIC, DOSES)
    for read in (
        efficiency,
        lambda x: cd.compare_designs({"best": best, "mine": x}),
        lambda x: made(x, QUADRATIC, DOSES),
    ):
        with pytest.warns(cd.DesignWarning, match=f"{name}' is ignored; name that column 'runs'"):
            read(table)
        read(table.drop(columns=name))
    assert efficiency(UNEVEN) == quadratic_efficiency([0, 25, 150], [20, 5, 5])


def test_what_pandas_counts_and_shares_by_another_name():
    with pytest.warns(cd.DesignWarning, match="'count' is ignored"):
        efficiency(UNEVEN.rename(columns={"runs": "count"}))
    with pytest.warns(cd.DesignWarning, match="'p' is ignored; if it holds shares"):
        efficiency({"dose": [0, 25, 150], "p": [0.6, 0.2, 0.2]})
    counted = {"dose": [0, 25, 150], "p": [0.6, 0.2, 0.2], "runs": [3, 1, 1]}
    assert efficiency(counted) == quadratic_efficiency([0, 25, 150], [3, 1, 1])


@pytest.mark.parametrize(
    ("left", "column"),
    [
        ("n", {"n": [20, 5, 5]}),
        ("weight", {"weight": [61.5, 63, 70]}),
        ("log(w)", {"w": [1, 2, 3]}),
        ("", {"N": [1.5, 2.25, 3]}),
        ("", {"n": [1, 1, 1]}),
    ],
)
def test_responses_and_measurements_are_no_counts(left, column):
    found = efficiency({"dose": [0, 25, 150]} | column, left + QUADRATIC)
    assert found == quadratic_efficiency([0, 25, 150], [1, 1, 1])


def test_a_designs_weights_are_shares_though_the_response_is_a_weight():
    model = "weight" + QUADRATIC
    table = pd.DataFrame({"dose": [0, 25, 150], "weight": [3, 1, 1]})
    with pytest.warns(cd.DesignWarning, match="sums to 5; rename it"):
        efficiency(table, model)
    shares = table.assign(weight=table["weight"] / 5)
    assert efficiency(shares, model) == quadratic_efficiency([0, 25, 150], [3, 1, 1])


def test_a_response_called_runs_is_not_quietly_a_count():
    with pytest.warns(cd.DesignWarning, match="names the model's response"):
        efficiency(UNEVEN, "runs" + QUADRATIC)
    for name, counts in {"score": [1, 1, 1], ".runs": [20, 5, 5]}.items():
        found = efficiency(UNEVEN.rename(columns={"runs": name}), "runs" + QUADRATIC)
        assert found == quadratic_efficiency([0, 25, 150], counts)


def test_dotted_counts_count_everywhere():
    table = UNEVEN.rename(columns={"runs": ".runs"})
    assert efficiency(table) == quadratic_efficiency([0, 25, 150], [20, 5, 5])
    assert made(table, QUADRATIC, DOSES).existing == len(cd.run_sheet(table)) == 30
    with pytest.warns(cd.DesignWarning, match="'runs' is a column of space"):
        made(UNEVEN, QUADRATIC, UNEVEN)
    assert made(table, QUADRATIC, UNEVEN).existing == 30


def test_a_factor_called_runs_does_not_count_the_new_runs():
    runs = {"runs": [2, 9]}
    design = cd.evaluate_design(runs, "~ runs", {"runs": (0, 9)}, "D", existing={"Runs": [4]})
    assert (problem_of(design).request.n_new, problem_of(design).existing) == (2, 1)


def pilot_efficiency():
    def determinant(x, weights):
        p = 1 / (1 + np.exp(-(FIT.params.iloc[0] + FIT.params.iloc[1] * x)))
        rows = np.vander(x, 2)
        return np.linalg.det(rows.T * (weights * p * (1 - p)) @ rows)

    # The optimum has half of the runs at each of the logits ±1.5434.
    best = (np.array([-1.5434, 1.5434]) - FIT.params.iloc[0]) / FIT.params.iloc[1]
    own = determinant(PILOT["x"].to_numpy(float), PILOT["total"].to_numpy() / 160)
    return (own / determinant(best, 0.5)) ** 0.5


@pytest.mark.parametrize("model", [FIT, logistic(), logistic("cbind(dead, alive)")])
def test_a_pilots_table_is_counted_by_its_trials(model):
    assert pilot_efficiency() == pytest.approx(0.8346, abs=5e-5)
    assert efficiency(PILOT, model, RANGE) == pytest.approx(pilot_efficiency(), abs=1e-4)
    table = cd.compare_designs({"best": cd.optimal_design(model, RANGE), "pilot": PILOT})
    assert table["efficiency"][1] == pytest.approx(pilot_efficiency(), abs=1e-4)
    assert made(PILOT, model).existing == 160
    both = problem_of(cd.evaluate_design(PILOT[1:], model, RANGE, "D", existing=PILOT[:1]))
    assert (both.existing, both.request.n_new) == (100, 60)


def test_trials_are_known_before_the_outcomes():
    for plan in (PILOT[["x", "total"]], PILOT.assign(dead=np.nan)):
        assert efficiency(plan, logistic(), RANGE) == pytest.approx(pilot_efficiency(), abs=1e-4)
    twenty = logistic("cbind(dead, 20 - dead)")
    assert made(PILOT[["x", "dead"]], twenty).existing == 80
    assert made(PILOT[["x"]], twenty).existing == 4


def test_a_stored_design_keeps_its_trials_and_needs_no_response(tmp_path):
    design = cd.optimal_design(FIT, RANGE, existing=PILOT.assign(note="secret"), n_new=10)
    cd.save_design(design, tmp_path / "design.json")
    problem = problem_of(cd.load_design(tmp_path / "design.json"))
    assert problem.existing == 160
    used = used_existing(problem.request)
    assert used.to_dict("list") == {"x": [1, 2, 3, 4], "runs": [100, 20, 20, 20]}


@pytest.mark.parametrize(
    ("slip", "words", "remedy", "count"),
    [
        (PILOT.assign(runs=2), "differs in row 1", PILOT, 160),
        (PILOT.assign(total=[100, 20, None, 20]), "missing in row 3", PILOT.drop(2), 140),
        (PILOT.assign(total=20.5), "not a whole", PILOT.assign(total=20.5, runs=20), 80),
        (PILOT[["x", "dead"]], "'dead' is 12", PILOT[["x", "dead"]].assign(runs=20), 80),
    ],
)
def test_doubtful_trials(slip, words, remedy, count):
    with pytest.warns(cd.DesignWarning, match=words):
        made(slip, logistic())
    assert made(remedy, logistic()).existing == count


def test_a_response_that_was_not_measured():
    runs = pd.DataFrame({"x": [0, 2, 5], "gloss": [1, 2, 3], "hardness": [4, None, 6]})
    for slip in (runs, runs.drop(columns="hardness")):
        with pytest.warns(cd.DesignWarning, match="no value of 'hardness' in row"):
            made(slip, **BOTH)
    with pytest.warns(cd.DesignWarning, match="no value of 'hardness' in row 2"):
        made(runs, "log(hardness) ~ x")
    assert made(runs.dropna(), **BOTH).existing == 2
    assert made(runs[["x"]], **BOTH).existing == 3
    assert made(runs.assign(runs=[2, 0, 2]), **BOTH).existing == 4


@pytest.mark.parametrize("levels", [["0", "25", "150"], [0, 25, 150], ["0.0", "25", "1.5e2"]])
def test_numbers_held_as_categories_are_read_by_their_labels(levels):
    table = pd.DataFrame({"dose": pd.Categorical(levels, levels[::-1])})
    table["runs"] = pd.Categorical(["20", "5", "5"])
    expected = quadratic_efficiency([0, 25, 150], [20, 5, 5])
    assert efficiency(table) == expected
    best = cd.optimal_design(QUADRATIC, DOSES)
    assert cd.compare_designs({"best": best, "mine": table})["efficiency"][1] == expected
    assert made(table, QUADRATIC, DOSES).existing == len(cd.run_sheet(table)) == 30
    assert cd.discrete(table["dose"]).levels == (0, 25, 150)


def test_labelled_numbers_still_tell_twins_apart():
    people = pd.DataFrame({"id": [7, 8, 9], "x": [1.0, 1.0, 2.0]})
    runs = people[1:].astype(str).astype("category")
    assert cd.evaluate_design(runs, "~ x", people, "D")["id"].tolist() == [8, 9]


def test_coded_levels_are_not_quietly_taken_for_settings():
    coded = pd.DataFrame({"heat": pd.Categorical(["-1", "1"])})
    with pytest.warns(cd.DesignWarning, match="runs has heat = -1, far outside"):
        efficiency(coded, "~ heat", {"heat": (60, 90)})
    assert efficiency({"heat": [60, 90]}, "~ heat", {"heat": (60, 90)}) == pytest.approx(1)


def arrow_backed(columns):
    return pd.DataFrame(columns).convert_dtypes(dtype_backend="pyarrow")


def dictionary_encoded(columns):
    arrays = {name: pa.array(x) for name, x in columns.items()}
    coded = {k: x.dictionary_encode() if x.type == pa.string() else x for k, x in arrays.items()}
    return pa.table(coded).to_pandas(types_mapper=pd.ArrowDtype)


POINTS = {"x": [0.0, 0.5, 1.0] * 2, "g": ["a"] * 3 + ["b"] * 3}
SPACE, MODEL = {"x": (0, 1), "g": ["a", "b"]}, "~ x + g"
COUNTED = POINTS | {"runs": [3, 1, 2, 1, 1, 4]}
USES = {
    "candidates": lambda kind: cd.optimal_design(MODEL, kind(POINTS), "A"),
    "runs": lambda kind: cd.evaluate_design(kind(COUNTED), MODEL, SPACE, "D"),
    "existing": lambda kind: cd.optimal_design(MODEL, SPACE, existing=kind(COUNTED), n_new=4),
    "scenarios": lambda kind: cd.optimal_design("~ exp(-k*x)", RANGE, theta=kind({"k": [1, 2]})),
    "region": lambda kind: cd.optimal_design(MODEL, SPACE, cd.criterion("I", region=kind(POINTS))),
    "matrix": lambda kind: cd.standard_errors(
        cd.optimal_design(kind({"one": [1, 1, 1], "x": [0.0, 0.5, 1.0]}), None), 4
    ),
    "compared": lambda kind: cd.compare_designs(
        {"best": cd.optimal_design(MODEL, SPACE), "mine": kind(COUNTED)}
    ),
    "sheet": lambda kind: cd.run_sheet(kind(COUNTED), seed=1),
    "levels": lambda kind: cd.optimal_design(MODEL, {x: kind(POINTS)[x] for x in POINTS}),
}


@pytest.mark.parametrize("use", USES.values(), ids=USES)
@pytest.mark.parametrize("kind", [arrow_backed, dictionary_encoded, pl.DataFrame, pa.table])
def test_arrow_and_polars_give_what_pandas_gives(kind, use):
    assert use(kind).to_dict("list") == use(pd.DataFrame).to_dict("list")
