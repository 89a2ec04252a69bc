"""Each criterion and the means of criteria: arrays in, arrays out."""

from .allocation import Allocation
from .compound import Compound
from .condition import Condition, Headroom
from .contract import Concave, Criterion, Term
from .kinds import KINDS, Context, Kind, register
from .lack_of_fit import LackOfFit
from .listing import Listing
from .majorant import Majorant
from .mean import POWERS, Mean
from .program import Dual, Program
from .regressors import Regressors
from .spectral import Spectral
from .whitening import Whitening
from .worst_variance import WorstVariance

__all__ = [
    "KINDS",
    "POWERS",
    "Allocation",
    "Compound",
    "Concave",
    "Condition",
    "Context",
    "Criterion",
    "Dual",
    "Headroom",
    "Kind",
    "LackOfFit",
    "Listing",
    "Majorant",
    "Mean",
    "Program",
    "Regressors",
    "Spectral",
    "Term",
    "Whitening",
    "WorstVariance",
    "register",
]
