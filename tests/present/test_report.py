"""The files of a report, and the truth of what it says about each kind of design."""

import base64
import html
import re
import sys
from html.parser import HTMLParser
from xml.etree import ElementTree

import compdoe as cd
import docx
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from compdoe.present.report import page
from compdoe.present.report.blocks import Column, Table
from compdoe.present.wording import percent

QUADRATIC = ("~ x + I(x^2)", {"x": (-1, 1)})
EMAX = ("y ~ e0 + emax*dose/(ed50 + dose)", {"dose": (0, 150)})
THETA = {"e0": 0, "emax": 1, "ed50": 25}
SECTIONS = [
    "Recommendation",
    "Notes",
    "The runs",
    "What is gained and lost",
    "The precision to expect",
    "The proof",
    "Assumptions",
    "Methods",
    "Reproducing the design",
    "The order of the runs",
]
MARKUP = '<script>alert("{{ 7*7 }}")</script>'


@pytest.fixture
def report(tmp_path, monkeypatch):
    """The words of a report, with a bar before each cell. Its charts are made but not drawn."""
    monkeypatch.setattr(page, "picture", lambda chart, form: b"")

    def report(design, **options):
        cd.write_report(design, tmp_path / "plan.html", **options)
        source = (tmp_path / "plan.html").read_text(encoding="utf-8").partition("<main>")[2]
        text = re.sub("<[^>]*>", "", source.replace("<td", "|<td"))
        return html.unescape(text).replace("\u00a0", " ")

    return report


@pytest.fixture(scope="module")
def marked_up():
    design = cd.optimal_design("~ arm", {"arm": [MARKUP, "=SUM(A1)"]})
    return design, {"n": 4, "title": MARKUP, "author": MARKUP, "notes": MARKUP + "\x07"}


def test_a_page_needs_no_other_file_and_keeps_text_as_text(tmp_path, marked_up):
    cd.write_report(marked_up[0], tmp_path / "plan.html", **marked_up[1])
    source = (tmp_path / "plan.html").read_text(encoding="utf-8")
    tags, parser = [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.feed(source)
    assert re.findall("<h2>(.*)</h2>", source) == SECTIONS
    assert html.unescape(re.search("<h1>(.*)</h1>", source)[1]) == MARKUP
    assert not {"script", "link"} & {tag for tag, _ in tags}
    images = [attributes["src"] for _, attributes in tags if "src" in attributes]
    assert len(images) == 3
    for image in images:
        drawing = ElementTree.fromstring(base64.b64decode(image.partition(";base64,")[2]))
        assert not [node for node in drawing.iter() if node.tag.endswith("script")]


def test_a_word_file_has_the_same_sections_and_keeps_text_as_text(tmp_path, marked_up):
    cd.write_report(marked_up[0], tmp_path / "plan.docx", **marked_up[1])
    document = docx.Document(str(tmp_path / "plan.docx"))
    assert [p.text for p in document.paragraphs if p.style.name == "Heading 1"] == SECTIONS
    assert document.paragraphs[0].text == document.core_properties.title == MARKUP
    assert [[cell.text for cell in row.cells] for row in document.tables[0].rows] == [
        ["Setting", "arm", "Runs", "Share of runs"],
        ["1", MARKUP, "2", "50.0%"],
        ["2", "=SUM(A1)", "2", "50.0%"],
    ]
    assert len(document.inline_shapes) == 3


def test_the_figures_are_those_of_the_rounded_design(report):
    design = cd.optimal_design(*QUADRATIC, "A")
    text = report(design, n=3, sigma=2, seed=1)
    assert "Make 3 runs at 3 settings: 1 at x = -1, 1 at x = 0 and 1 at x = 1." in text
    # Equal shares have the trace 9, and the optimum 8.
    assert "efficiency is 88.9%" in text and "proven to be at least 88% of" in text
    assert "|This design|88.9%" in text and "|Before rounding|100%" in text
    assert "|(Intercept)|2\n" in text and f"|x|{2**0.5:.3g}\n" in text
    order = cd.run_sheet(cd.round_design(design, 3), 1)["x"]
    assert "".join(f"|{run}|{x:g}\n" for run, x in enumerate(order, 1)) in text


def test_the_cost_of_even_spacing(report):
    # A line's slope has the variance 1 at the ends, and 2 at five evenly spaced points.
    slope = cd.optimal_design("~ x", {"x": (-1, 1)}, cd.criterion("c", target=[0, 1]))
    assert "over 5 settings would take 2.00 times as many runs" in report(slope)


def test_an_unproven_design_is_not_called_optimal(report):
    with pytest.warns(cd.DesignWarning):
        design = cd.compound_design(*EMAX, "DE", theta=THETA, control={"time_limit": 0})
    text = report(design)
    assert text.index("not proven optimal") < text.index("The goals are")
    assert "It is optimal" not in text and "no shift of runs would help" not in text


def test_an_evaluated_design_is_assessed_as_it_is(report):
    own = pd.DataFrame({"x": [-0.5, 0, 0.5], "weight": 1 / 3})
    text = report(cd.evaluate_design(own, *QUADRATIC, "A", at_least={"D": 0.9}), n=None)
    assert "Recommendation" not in text and "falls well short" in text
    assert "The efficiency for D is 25.00%, which is below the 90.00%" in text
    text = report(cd.evaluate_design(own, *QUADRATIC, "D"), n=6)
    assert "has 6 runs at 3 settings: 2 at x = -0.5" in text and "exchanges" not in text


def test_a_singular_design_gets_a_caution(report):
    slope = cd.optimal_design(*QUADRATIC, cd.criterion("c", target="x"))
    text = report(slope, n=4)
    assert "It serves the stated goals, but this design cannot estimate every parameter" in text
    assert "|I(x^2)|not estimable" in text
    with pytest.warns(cd.DesignWarning):
        useless = cd.evaluate_design(pd.DataFrame({"x": [0, 2]}), *QUADRATIC, "D")
    text = report(useless)
    assert "efficiency is 0%" in text and "outside the allowed" in text and "proven to" not in text


def test_more_runs_are_not_said_to_help_k_or_to_multiply_old_runs(report):
    text = report(cd.compound_design(*QUADRATIC, "DK"))
    assert "times as many runs to do" not in text and "shortfall of up to 0.01% is" in text
    old = pd.DataFrame({"x": [-1, 1] * 4})
    text = report(cd.optimal_design(*QUADRATIC, existing=old, n_new=4), n=4)
    assert "Make 4 new runs at 1 setting: 4 at x = 0. They add to the 8 runs already" in text
    assert "times as many runs" not in text


def test_a_second_stage_is_rounded_to_its_new_runs(report):
    design = cd.optimal_design(*QUADRATIC, existing={"x": [-1, 1] * 4}, n_new=4)
    text = report(design, sigma=2, seed=1)
    assert "Make 4 new runs" in text and "The 4 runs in random order" in text
    assert "|(Intercept)|1\n" in text and "round_design(design, 4)" in text


def test_a_second_stage_that_cannot_be_rounded_keeps_its_shares(report):
    design = cd.optimal_design(*QUADRATIC, existing={"x": [0]}, n_new=1)
    with pytest.warns(cd.DesignWarning, match="has shares.*cannot estimate 3 parameters"):
        text = report(design, sigma=2)
    assert "Share the new runs" in text and "could not be turned into 1 new run," in text
    assert "The order of the runs" not in text
    with pytest.raises(cd.DesignError, match="cannot estimate"):
        report(design, n=1)


def test_a_named_target_leads_and_gets_a_standard_error(report):
    target = "exp(-Intercept/log(dose))"
    design = cd.optimal_design(
        "~ log(dose)",
        {"dose": (1, 60)},
        cd.criterion("c", "LD50", target=target),
        theta=[-3, 1.5],
        family="binomial",
    )
    text = report(design, n=40)
    opening, _, rest = text.partition("What is gained and lost")
    assert "The goal is to estimate the LD50 precisely." in opening
    assert target not in opening and f"To estimate {target} precisely" in rest
    # At the LD50 a trial has the information 1/4, and log LD50 has the slope -1/1.5.
    assert f"|LD50 (a goal)|{np.e**2:.6g}|{np.e**2 / 1.5 / 10**0.5:.3g}\n" in text


def test_each_target_is_in_the_table_of_its_model(report):
    own = cd.design_model("~ x", theta=[3, 5])
    criteria = [cd.criterion("c", target="x"), cd.criterion("c", model=own, target=[2, 0])]
    text = report(cd.compound_design(*QUADRATIC, criteria), n=16)
    assert "to estimate x precisely (c1)" in text
    first, second = text.split("Standard errors in the model of ")[1:]
    assert "|The target of c1|0.25\n" in first and "target of c2" not in first
    assert "|The target of c2|6|0.5\n" in second


def test_costs_are_in_budgets(report):
    space = cd.design_space({"x": [0, 0.5, 1]}, cost="1 + 3*x")
    text = report(cd.optimal_design("~ x", space), n=10)
    # Half of the budget goes to each end.
    assert "|1|0|8|80.0%|1|50.0%" in text and "These runs cost 16 in all" in text
    assert "with 80% of the budget" in text


def test_guesses_priors_and_rivals(report):
    design = cd.optimal_design("y ~ exp(-k * t)", {"t": (0, 4)}, theta={"k": 1})
    text = report(design, theta={"k": [0.5, 2]})
    assert f"lowest efficiency found is {4 / np.e**2:.1%}, if k = 2" in text
    theta = pd.DataFrame({"e0": 0, "emax": 1, "ed50": [10, 50]})
    model = cd.design_model(EMAX[0], theta, over_theta="maximin")
    text = report(cd.optimal_design(model, EMAX[1], grid=31))
    assert "2 scenarios" in text and "ed50 from 10 to 50" in text and "by the worst" in text
    for rival, searched in (("~ dose", False), ("y ~ a * (1 - exp(-dose / b))", True)):
        bounds = {"a": (0, 2), "b": (5, 100)} if searched else None
        goal = cd.criterion("T", rival=rival, bounds=bounds)
        text = report(cd.optimal_design(*EMAX, goal, theta=THETA, grid=31))
        assert ("One step is not proven" in text) == searched


CALLS = {
    "floors": lambda: cd.compound_design(
        *EMAX,
        ["A", cd.criterion("c", 'the "ED50"', target="ed50")],
        theta=cd.design_prior(e0=0, emax=1, ed50="uniform(10, 40)", nodes=2),
        importance=[2, 1],
        at_least={"D": 0.9},
        combine="harmonic",
        grid=31,
        control={"tol": 1e-7},
    ),
    "levels": lambda: cd.optimal_design(
        "~ x + z + arm",
        cd.design_space(
            {"x": cd.discrete(0, 1), "z": (0, 1), "arm": ["b", "a"]}, 5, where="x + z <= 1.5"
        ),
        theta=[0, 1, 1, 0.5],
        family="poisson",
    ),
    "table": lambda: cd.optimal_design(
        cd.design_model("~ x + g", variance="1 + x"),
        pd.DataFrame({"x": [0, 1, 0, 1], "g": pd.Categorical([*"uuvv"], [*"vu"], ordered=True)}),
        cd.criterion("L", matrix=np.diag([1.0, 2.0, 3.0])),
        existing=pd.DataFrame({"x": [0], "g": ["u"]}),
        n_new=12,
    ),
    "evaluated": lambda: cd.evaluate_design(
        pd.DataFrame({"x": [-1, 0.123, 1], "weight": [0.2, 0.3, 0.5]}), *QUADRATIC, "DA"
    ),
    "front": lambda: cd.front_design(cd.pareto_front(*QUADRATIC, "DA", points=5), 2),
}


@pytest.mark.parametrize("kind", CALLS)
def test_the_code_makes_the_design_again(report, kind):
    design, made = CALLS[kind](), {}
    exec(re.search("import compdoe.*seed=5\\)", report(design, n=12, seed=5), re.DOTALL)[0], made)
    for table in (pd.DataFrame, cd.efficiencies):
        pd.testing.assert_frame_equal(
            table(made["design"]), table(design), atol=1e-5, check_dtype=False
        )
    assert len(made["sheet"]) == 12


def test_the_code_says_what_it_cannot_write_out(report):
    def decay(points, theta):
        return np.exp(-theta["k"] * points["t"])

    text = report(cd.optimal_design(decay, {"t": (0, 4)}, theta={"k": 1}, grid=9))
    assert "# Supply my_model: decay" in text and "model=my_model" in text


def test_the_code_asks_for_a_fit_and_not_its_formula(report):
    pilot = pd.DataFrame({"x": [1, 2, 4, 8, 16.0], "y": [1, 2, 2, 5, 9]})
    fit = smf.poisson("y ~ standardize(x)", pilot).fit(disp=0)
    design, made = cd.optimal_design(fit, {"x": (1, 60)}), {"my_model": fit}
    text = report(design, n=12, seed=5)
    assert "once you supply" in text and "my_model: the fit of y ~ standardize(x)" in text
    exec(re.search("import compdoe.*seed=5\\)", text, re.DOTALL)[0], made)
    pd.testing.assert_frame_equal(pd.DataFrame(made["design"]), pd.DataFrame(design))


def test_a_wide_table_is_cut_into_parts_that_fit():
    columns = [Column(str(number), ["0.12345"]) for number in range(20)]
    parts = Table("", columns).parts()
    assert [len(part) for part in parts] == [8, 8, 6]
    assert [column for part in parts for column in part[1:]] == columns[1:]


def test_a_percentage_is_never_rounded_to_all_or_nothing():
    shares = [0, 2e-5, 0.5, 0.99996, 1]
    assert list(map(percent, shares)) == ["0%", "0.002%", "50.0%", "99.996%", "100%"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"path": "plan.pdf"}, r"must end in \.html or \.docx"),
        ({"path": "nowhere/plan.html"}, "does not exist"),
        ({"path": "plan.docx"}, "pip install python-docx"),
        ({"n": 2}, "2 runs cannot estimate 3 parameters"),
        ({"sigma": 1}, "give n"),
        ({"title": ["a", "b"]}, "title must be one piece of text"),
    ],
)
def test_a_refusal_leaves_the_old_file(tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "docx", None)
    (tmp_path / "plan.html").write_text("old")
    with pytest.raises(cd.DesignError, match=message):
        cd.write_report(cd.optimal_design(*QUADRATIC), **{"path": "plan.html", **options})
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_rounded_design_keeps_its_runs(report):
    rounded = cd.round_design(cd.optimal_design(*QUADRATIC), 9)
    assert "has 9 runs at 3 settings" in report(rounded, n=9)
    with pytest.raises(cd.DesignError, match="already has 9 runs"):
        report(rounded, n=12)


def test_a_grid_that_is_too_coarse_gets_a_caution(report):
    steep = THETA | {"ed50": 0.02}
    coarse = cd.optimal_design(*EMAX, theta=steep, grid=401)
    assert "too far apart" in report(coarse, n=9)
    assert "too far apart" not in report(cd.optimal_design(*EMAX, theta=steep, refine=True), n=9)


def test_a_maximin_design_states_its_worst_case(report):
    cases = pd.DataFrame(THETA | {"ed50": [2, 25, 300]})
    design = cd.optimal_design(cd.design_model(EMAX[0], cases, over_theta="maximin"), EMAX[1])
    worst = cd.robustness(design, cases)["efficiency"].min()
    assert f"the lowest efficiency for D is {worst:.4f}" in " ".join(str(design).split())
    assert f"is {percent(worst)} in the worst of the scenarios" in report(design)


@pytest.mark.parametrize("lots", [["a", None, "c"], pd.array([1, None, 3], "Int64")])
def test_the_code_runs_with_missing_cells_and_has_only_the_columns_used(tmp_path, lots):
    stock = pd.DataFrame({"x": [-1, 0, 1], "lot": lots, "shelf": pd.Categorical([None, "u", "v"])})
    old = pd.DataFrame({"x": [-1, 1], "runs": [2, 3], "y": [41.25, 2], "note": ["spilt", None]})
    design = cd.optimal_design("~ x + I(x^2)", stock, existing=old, n_new=4)
    cd.write_report(design, tmp_path / "plan.html")
    text = (tmp_path / "plan.html").read_text(encoding="utf-8")
    code = html.unescape(re.search("<pre>(.*)</pre>", text, re.DOTALL)[1])
    assert "spilt" not in text and "41.25" not in code and "Supply" not in code
    exec(code, made := {})
    # With these, each of the three settings has three runs.
    assert made["rounded"][["x", "runs"]].to_numpy().tolist() == [[-1, 1], [0, 3]]
