"""The matrices and calls that the benchmark times."""

import numpy as np

README = {"model": "~ x + I(x^2)", "space": {"x": (-1, 1)}}
# The paper's designs are those of its grid.
MODEL_1 = README | {"refine": False}
MODEL_2 = {
    "model": "y ~ t1 + t2 * (t3+t4)^(t3+t4) / (t3^t3 * t4^t4) * (x/t5)^t3 * (1 - x/t5)^t4",
    "space": {"x": (0, 10)},
    "theta": {"t1": 0.0, "t2": 0.4, "t3": 1.39, "t4": 1.39, "t5": 15.0},
    "refine": False,
}
PAPER = {"Model 1": MODEL_1, "Model 2": MODEL_2}


def quadratic_formula(factors):
    """The full quadratic in x1, x2, …, and the cube that they span."""
    names = [f"x{i + 1}" for i in range(factors)]
    squares = " + ".join(f"I({name}^2)" for name in names)
    return {
        "model": f"~ ({' + '.join(names)})^2 + {squares}",
        "space": dict.fromkeys(names, (-1, 1)),
    }


def quadratic(levels, factors):
    axes = np.meshgrid(*[np.linspace(-1, 1, levels)] * factors, indexing="ij")
    x = [axis.ravel() for axis in axes]
    products = [x[i] * x[j] for i in range(factors) for j in range(i, factors)]
    return np.column_stack([np.ones(levels**factors), *x, *products])


def gaussian(count, parameters):
    return np.random.default_rng(1).normal(size=(count, parameters))


def model_2():
    """The gradient of the paper's Model 2 on its grid, with 0·log 0 = 0."""
    u = np.linspace(0, 10, 401) / 15
    bump = (4 * u * (1 - u)) ** 1.39
    logs = np.log(2 * np.maximum(u, 1e-300)), np.log(2 * (1 - u))
    slope = 1.39 / 15 * (u / (1 - u) - 1)
    return np.column_stack([np.ones(401), bump, *(0.4 * bump * part for part in (*logs, slope))])


SMALL = {
    "Model 1, 401 × 3": lambda: np.vander(np.linspace(-1, 1, 401), 3, increasing=True),
    "Model 2, 401 × 5": model_2,
}
LARGE = {
    "21³ × 10": lambda: quadratic(21, 3),
    "101³ × 10": lambda: quadratic(101, 3),
    "7⁵ × 21": lambda: quadratic(7, 5),
    "3⁷ × 36": lambda: quadratic(3, 7),
    "10⁵ × 10": lambda: gaussian(10**5, 10),
    "10⁶ × 10": lambda: gaussian(10**6, 10),
    "10⁵ × 30": lambda: gaussian(10**5, 30),
}
MATRICES = SMALL | LARGE | {"10⁷ × 10": lambda: gaussian(10**7, 10)}


def sigmoid_prior(scenarios, over_theta="geometric"):
    """A sigmoid Emax model on 1,000 doses, with random ED50s and slopes."""
    import compdoe as cd
    import pandas as pd

    rng = np.random.default_rng(1)
    ed50, h = rng.uniform(10, 60, scenarios), rng.uniform(1, 4, scenarios)
    theta = pd.DataFrame({"e0": 0.0, "emax": 1.0, "ed50": ed50, "h": h})
    model = cd.design_model("y ~ e0 + emax*x^h/(ed50^h + x^h)", theta, over_theta=over_theta)
    return {"model": model, "space": {"x": (0, 150)}, "grid": 1000}


def six_factors_and_a_category():
    call = quadratic_formula(6)
    space = call["space"] | {"site": ["a", "b", "c"]}
    return {"model": call["model"] + " + site", "space": space, "refine": False}


def first_order(factors):
    return {"model": "~ .", "space": {f"x{i + 1}": (-1, 1) for i in range(factors)}}
