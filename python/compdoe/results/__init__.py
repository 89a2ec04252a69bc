"""The design frame, and the questions that it answers."""

from ..planning.record import Record
from .comparison import compare_designs, efficiencies, reference_designs, robustness
from .frame import Design, problem_of, record_of
from .front import Front, front_design
from .precision import standard_errors
from .proof import certificate, sensitivities
from .rounding import round_design
from .runs import run_sheet
from .tables import as_tuple, footer, glance, information_matrix, search_trace

__all__ = [
    "Design",
    "Front",
    "Record",
    "as_tuple",
    "certificate",
    "compare_designs",
    "efficiencies",
    "footer",
    "front_design",
    "glance",
    "information_matrix",
    "problem_of",
    "record_of",
    "reference_designs",
    "robustness",
    "round_design",
    "run_sheet",
    "search_trace",
    "sensitivities",
    "standard_errors",
]
