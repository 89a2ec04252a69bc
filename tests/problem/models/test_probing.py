"""A family object is what it computes, in every verb and when it is stored."""

import html
import pickle
import re
from pathlib import Path

import compdoe as cd
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from compdoe import DesignError
from compdoe.problem.models.families import family_of
from scipy import special, stats

families, links = sm.families, sm.families.links
SPACE = {"x": (-6, 6)}


class Guessing(links.Logit):
    """A quarter of the answers are right by chance. The inherited inverse_deriv is wrong."""

    def __call__(self, p):
        return special.logit((p - 0.25) / 0.75)

    def inverse(self, z):
        return 0.25 + 0.75 * special.expit(z)

    def deriv(self, p):
        return 0.75 / ((p - 0.25) * (1 - p))


def with_variance(family, variance):
    family.variance = variance
    return family


def design_for(family, space=SPACE, **options):
    return cd.optimal_design("~ x", space, theta=[0, 1], family=family, **options)


@pytest.mark.parametrize(
    ("family", "text"),
    [
        (with_variance(families.Poisson(), lambda mu: mu**2), "gamma(log)"),
        (families.Binomial(links.Probit(stats.cauchy)), "binomial(cauchit)"),
        (families.Binomial(links.CDFLink()), "binomial(probit)"),
        (families.Binomial(links.CDFLink(stats.gumbel_r)), "binomial(loglog)"),
        (families.Poisson(links.Power(0.5), check_link=False), "poisson(sqrt)"),
        (families.Gamma(links.Power(-0.25), check_link=False), "gamma(power(-0.25))"),
        (families.Tweedie(var_power=1.3), "tweedie(1.3)"),
        (families.Tweedie(links.Power(0.2), 2.5), "tweedie(2.5, power(0.2))"),
        (families.Tweedie(), "poisson"),
        (families.NegativeBinomial(alpha=1e-4), "negative_binomial(10000.0)"),
        (families.Binomial(links.CDFLink(stats.t(4))), "binomial(own link)"),
        (families.Binomial(links.CDFLink(stats.norm(0, 1.001))), "binomial(own link)"),
        (families.Binomial(Guessing()), "binomial(own link)"),
        (families.NegativeBinomial(links.Log(), 2), "negative_binomial(0.5)"),
        (with_variance(families.Poisson(), lambda mu: mu + mu**3), "quasi(log, own variance)"),
        (
            with_variance(families.Poisson(), lambda x: np.maximum(x, 0.1)),
            "quasi(log, own variance)",
        ),
    ],
)
def test_the_information_is_that_of_the_objects_own_weights(family, text):
    assert str(family_of(family)) == text
    assert "own" in text or family_of(text) == family_of(family)
    runs = pd.DataFrame({"x": [0.5, 1, 2.5]})
    design = cd.evaluate_design(runs, "~ x", runs, "D", theta=[0, 1], family=family)
    rows, weights = sm.add_constant(runs.to_numpy()), family.weights(family.fitted(runs["x"]))
    expected = rows.T * np.asarray(weights) @ rows / 3
    np.testing.assert_allclose(cd.information_matrix(design), expected, 1e-8)


@pytest.mark.parametrize(
    ("given", "text"),
    [
        ("quasi(link='log', variance='mu')", "poisson"),
        ("quasi(logit, mu(1-mu))", "binomial"),
        ("quasi(constant)", "gaussian"),
        ("Tweedie(var_power=1.5, link=power(0))", "tweedie(1.5)"),
        ("poisson(power(1e-1))", "poisson(power(0.1))"),
    ],
)
def test_powers_and_quasi_families_as_text(given, text):
    assert str(family_of(given)) == str(family_of(text)) == text


@pytest.mark.parametrize("given", ["tweedie", "quasi", "quasi(mu+1)", "poisson(power(a))"])
def test_a_refusal_shows_a_form_that_works(given):
    with pytest.raises(DesignError) as caught:
        family_of(given)
    example = re.findall(r"'((?:tweedie\(|quasi\(log|mu\^|power\(0)[^']*)'", str(caught.value))[-1]
    family = example if example.startswith(("tweedie", "quasi")) else f"quasi(mu, {example})"
    assert len(design_for(family, {"x": (1, 2)})) == 2


def test_the_tails_of_own_functions_are_not_noise():
    far = {"x": np.arange(-800, 800.5, 0.5)}
    laplace = design_for(families.Binomial(links.CDFLink(stats.laplace)), far)
    assert laplace["x"].abs().max() < 2
    doubled = with_variance(families.Binomial(links.Probit()), lambda mu: 2 * mu * (1 - mu))
    assert (
        design_for(doubled, far)["x"].tolist() == design_for("binomial(probit)", far)["x"].tolist()
    )
    # This variance makes every run as informative as any other.
    flat = with_variance(families.Binomial(), lambda mu: (mu * (1 - mu)) ** 2)
    assert design_for(flat, far)["x"].tolist() == [-800, 800]


def test_a_slope_that_is_not_the_means_is_refused():
    link = links.Logit()
    link.inverse = stats.cauchy.cdf
    with pytest.raises(DesignError, match="replace all of a link's functions"):
        design_for(families.Binomial(link))
    link.deriv = links.Cauchy().deriv
    assert design_for(families.Binomial(link))["x"].abs().max() < 0.7


def typed(criteria, **options):
    mean = "y ~ 0.25 + 0.75*plogis(a + b*x)"
    options = {"theta": {"a": 0, "b": 1}, "family": "binomial"} | options
    return cd.compound_design(mean, SPACE, criteria, **options)


@pytest.mark.parametrize("refine", [False, True])
@pytest.mark.parametrize(
    "given",
    [
        {"model": "~ x", "family": families.Binomial(Guessing())},
        {"model": cd.design_model("~ x", link=Guessing()), "family": "binomial"},
        {
            "model": cd.design_model("~ x", family="binomial", link=Guessing()),
            "family": families.Binomial(Guessing()),
        },
    ],
)
def test_an_own_link_is_the_same_mean_as_a_formula_and_is_stored(given, refine, tmp_path):
    criteria = ["D", cd.criterion("I", region={"x": (0, 2)})]
    design = cd.compound_design(
        space=SPACE, criteria=criteria, theta=[0, 1], refine=refine, **given
    )
    expected = cd.information_matrix(typed(criteria, refine=refine))
    cd.save_design(design, tmp_path / "own.json")
    for kept in (design, cd.load_design(tmp_path / "own.json"), pickle.loads(pickle.dumps(design))):
        np.testing.assert_allclose(cd.information_matrix(kept), expected, 2e-3)
        assert cd.round_design(kept, 7)["runs"].sum() == 7
    with pytest.raises(DesignError, match="make the design again with the function"):
        cd.robustness(kept, {"x": [1.2345]})
    assert len(cd.robustness(design, {"x": [1.2345]})) == 2


def test_two_own_links_are_not_taken_for_one():
    one, other = (families.Binomial(links.CDFLink(stats.t(df))) for df in (3, 9))
    with pytest.raises(DesignError, match="the model has the family"):
        cd.optimal_design(cd.design_model("~ x", [0, 1], one), SPACE, family=other)
    both = [cd.criterion("D", model=cd.design_model("~ x", family=x)) for x in (one, other)]
    design = pickle.loads(pickle.dumps(cd.compound_design(None, SPACE, both, theta=[0, 1])))
    assert cd.efficiencies(design)["efficiency"].max() < 0.999


def test_a_fit_brings_its_own_link():
    pilot = pd.DataFrame({"x": range(-2, 4), "right": [4, 9, 24, 31, 36, 39]})
    family = families.Binomial(links.CDFLink(stats.t(4)))
    fit = smf.glm("right + I(40 - right) ~ x", pilot, family=family).fit(tol=1e-13)
    design = cd.evaluate_design(pilot[["x"]].assign(runs=40), fit, pilot[["x"]], "D")
    np.testing.assert_allclose(
        cd.information_matrix(design) * 240, np.linalg.inv(fit.cov_params()), 1e-5
    )


def test_the_report_names_own_functions_and_its_code_runs(tmp_path):
    link, variance = Guessing(), lambda mu: 1 - mu**2
    design = design_for(with_variance(families.Binomial(link), variance))
    for kept in (design, pickle.loads(pickle.dumps(design))):
        cd.write_report(kept, tmp_path / "own.html")
        text = (tmp_path / "own.html").read_text(encoding="utf-8")
        assert "own function of its mean" in text
        names = {"my_link": link, "my_variance": variance}
        exec(html.unescape(re.sub("<.*?>", "", re.findall("<pre.*?</pre>", text, re.S)[-1])), names)
        assert names["design"]["x"].tolist() == design["x"].tolist()


def test_stored_families_open():
    design = cd.load_design(Path(__file__).parents[2] / "data" / "own-family.json")
    x, weights = design["x"].to_numpy(), design["weight"].to_numpy()
    mean = 0.25 + 0.75 * special.expit(x)
    rows = sm.add_constant(x) * (0.75 * stats.logistic.pdf(x) / np.sqrt(1 - mean**2))[:, None]
    np.testing.assert_allclose(cd.information_matrix(design), rows.T * weights @ rows)
