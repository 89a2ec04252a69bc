"""The design frame, and the questions that it answers."""

from .comparison import efficiencies, reference_designs
from .frame import Design, record_of
from .front import Front
from .rounding import round_design
from .runs import run_sheet
from .tables import footer, glance

__all__ = [
    "Design",
    "Front",
    "efficiencies",
    "footer",
    "glance",
    "record_of",
    "reference_designs",
    "round_design",
    "run_sheet",
]
