"""What people read and send: spreadsheets, plots, reports and the command line."""

from .plots.plot import plot
from .report.write import write_report
from .sheets.read import read_runs
from .sheets.write import write_runs

__all__ = ["plot", "read_runs", "write_report", "write_runs"]
