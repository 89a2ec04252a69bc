"""The design frame, and the questions that it answers."""

from .comparison import efficiencies, reference_designs
from .frame import record_of
from .rounding import round_design
from .runs import run_sheet
from .tables import footer, glance

__all__ = [
    "efficiencies",
    "footer",
    "glance",
    "record_of",
    "reference_designs",
    "round_design",
    "run_sheet",
]
