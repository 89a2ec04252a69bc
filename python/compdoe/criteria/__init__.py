"""The mathematics of each criterion and of their means: arrays in, arrays out."""

from .allocation import Allocation
from .compound import Compound
from .condition import Condition, Headroom
from .contract import Concave, Criterion
from .lack_of_fit import LackOfFit
from .mean import POWERS, Mean
from .program import Dual, Program
from .regressors import Regressors
from .spectral import Spectral
from .whitening import Whitening
from .worst_variance import WorstVariance

__all__ = [
    "POWERS",
    "Allocation",
    "Compound",
    "Concave",
    "Condition",
    "Criterion",
    "Dual",
    "Headroom",
    "LackOfFit",
    "Mean",
    "Program",
    "Regressors",
    "Spectral",
    "Whitening",
    "WorstVariance",
]
