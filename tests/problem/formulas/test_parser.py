"""The grammar, its refusals, and fuzzing of the whole translator."""

import contextlib
import re

import numpy as np
import pytest
from compdoe import DesignError
from compdoe.problem import build_problem, criterion, design_space, make_request
from compdoe.problem.formulas.functions import FUNCTION_NAMES
from compdoe.problem.formulas.machine import constant
from compdoe.problem.formulas.parser import parse
from hypothesis import given, settings
from hypothesis import strategies as st

pytestmark = pytest.mark.filterwarnings("ignore:no model uses")


def build(formula, theta=None, space=None, criteria="D"):
    space = space or {"x": [0, 0.5, 1, 2, 3], "g": ["a", "b"]}
    return build_problem(make_request(formula, space, criteria, theta=theta))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2**-1*4", 2),
        ("8/4/2", 1),
        ("1 - 2 - 3", -4),
        ("2*7 %% 4", 6),
        ("-7 %/% 2", -4),
        ("1e-1 + .5 + 2L + 1.", 3.6),
        ("!1 > 2 & FALSE | TRUE", True),
        ("2 %in% c(1, 2)", True),
    ],
)
def test_precedence_is_that_of_r(text, value):
    assert constant(parse(text).right) == value


@pytest.mark.parametrize(
    "name", ["E", "I", "S", "N", "T", "pi", "beta", "gamma", "lambda", "c", "ed.50", "θ", "खुराक"]
)
def test_any_name_can_be_a_parameter(name):
    model = build(f"y ~ exp({name}*x)", {name: 2}, {"x": 1}).model
    assert model.whitening.regressors[slice(None)].item() == pytest.approx(np.exp(2))


def test_an_error_points_at_its_token():
    with pytest.raises(DesignError) as caught:
        build("y ~ a*exq(b*x)", {"a": 1, "b": 1})
    message, line, mark = str(caught.value).splitlines()
    assert "did you mean 'exp'" in message
    assert line[mark.index("^") :].startswith("exq(")


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("", "the formula ends"),
        ("~ x +", "the formula ends"),
        ("~ log(x", "not closed"),
        ("~ x)", "closes no bracket"),
        ("~ 2x", "operator such as"),
        ("y = x", "~ between"),
        ("y ~ x ~ x", "one ~"),
        ("~ I(x²)", "'²' has no meaning"),
        ("~ I(1 − x)", "'−' has no meaning"),
        ("~ `x", "not closed"),
        ("~ I(0 < x < 1)", "chained"),
        ("~ I(max(x, 0))", "write pmax"),
        ("~ log(x, 2, 3)", "too many"),
        ("~ exp()", "no factor in it"),
        ("~ I(x*1e999)", "too large"),
        ("~ I(x/(1/0))", "not a finite number"),
        ("~ x[1]", "no meaning"),
        ("~ x; 1", "no meaning"),
    ],
)
def test_refusals(formula, words):
    with pytest.raises(DesignError, match=re.escape(words)):
        build(formula)


@pytest.mark.parametrize(
    "call", ["open('{}', 'w')", "file.create('{}')", "eval(\"open('{}', 'w')\")"]
)
def test_code_is_never_run(call, tmp_path):
    text = call.format(tmp_path / "made")
    for attempt in (
        lambda: build(f"~ I(x + {text})"),
        lambda: build(f"y ~ a*x + {text}", {"a": 1}),
        lambda: build("~ x", criteria=criterion("c", target=text)),
        lambda: design_space({"x": (0, 1)}, where=text),
    ):
        with pytest.raises(DesignError, match="not a known function"):
            attempt()
    assert not list(tmp_path.iterdir())


def test_a_long_sum_is_not_deep_nesting():
    model = build("y ~ a*(" + " + ".join(["x"] * 3000) + ")", {"a": 1}, {"x": 1}).model
    assert model.whitening.regressors[slice(None)].item() == 3000


CALLS = [
    *FUNCTION_NAMES,
    *["poly", "bs", "ns", "scale", "factor", "C", "relevel", "ordered", "offset"] * 3,
]
ATOMS = [
    *[
        "x",
        "x",
        "x",
        "g",
        "a",
        "b",
        ".",
        "0",
        "1",
        "2",
        "0.5",
        "1e300",
        "TRUE",
        "pi",
        "'a'",
        "`x`",
        "c(1,2)",
        "c()",
    ]
]
INFIX = ["+", "+", "-", "*", "*", "/", "^", ":", "%in%", "%%", "<", "==", "&", "|"]
KEYWORDS = ["", "", "", "degree=", "df=", "knots=", "raw=", "levels=", "Boundary.knots=", "scale="]


def _grow(inner):
    argument = st.builds("{}{}".format, st.sampled_from(KEYWORDS), inner)
    arguments = st.lists(argument, max_size=2).map(lambda parts: "".join(f", {x}" for x in parts))
    return st.one_of(
        st.builds("{} {} {}".format, inner, st.sampled_from(INFIX), inner),
        st.builds("{}({})".format, st.sampled_from(["", "-", "!", "I"]), inner),
        st.builds("{}({}{})".format, st.sampled_from(CALLS), inner, arguments),
    )


EXPRESSIONS = st.recursive(st.sampled_from(ATOMS), _grow, max_leaves=6)
NOISE = st.lists(st.sampled_from(ATOMS + INFIX + list("(),~=`'") + CALLS[:9])).map(" ".join)


def try_everywhere(text):
    """Each use of a text gives finite regressors or a DesignError."""
    theta = {name: 0.7 for name in "ab" if re.search(rf"(?<![\w.']){name}\b", text)} or None
    factors = {"x": [0, 0.5, 1, 2, 3], "g": ["a", "b"]}
    for attempt in (
        lambda: build(f"~ {text}", theta),
        lambda: build("~ x", space=design_space(factors, where=text)),
        lambda: build("~ x", space=design_space(factors, cost=text)),
        lambda: build("~ a + b*x", {"a": 1, "b": 2}, criteria=criterion("c", target=text)),
    ):
        with contextlib.suppress(DesignError), np.errstate(divide="raise", invalid="raise"):
            assert np.isfinite(attempt().model.whitening.regressors[slice(None)]).all()


@settings(max_examples=400, derandomize=True, deadline=None, database=None)
@given(st.one_of(EXPRESSIONS, EXPRESSIONS, NOISE, st.text(max_size=20)))
def test_any_text_is_translated_or_refused(text):
    try_everywhere(text)


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(EXPRESSIONS)
def test_the_printed_spelling_reads_back_as_the_same_tree(text):
    with contextlib.suppress(DesignError):
        tree = parse(text).right
        shapes = [[(x.kind, x.value) for x in y.walk()] for y in (tree, parse(tree.spelling())[1])]
        assert shapes[0] == shapes[1]
