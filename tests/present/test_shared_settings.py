"""Workbooks, pictures and the command leave the process as it was, also from several threads."""

import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import compdoe as cd
import matplotlib
import pandas as pd
from compdoe.present.command.run import main


def test_threads_leave_the_settings_as_they_were(tmp_path):
    cd.write_runs(pd.DataFrame({"x": range(300)}), tmp_path / "runs.xlsx")
    design = cd.optimal_design("~ x", {"x": (0, 1)})

    def read(_):
        return len(cd.read_runs(tmp_path / "runs.xlsx"))

    def report(number):
        return cd.write_report(design, tmp_path / f"{number}.html")

    def command(_):
        return main(["~ x", "--candidates", str(tmp_path / "runs.xlsx")])

    def settings():
        shown = dict(dict.items(matplotlib.rcParams))
        return list(warnings.filters), warnings.showwarning, shown, sys.stdout, sys.stdout.errors

    with matplotlib.rc_context({"font.size": 17}), ThreadPoolExecutor(4) as pool:
        # Libraries add filters of their own when they are first imported.
        report(0), command(0)
        before = settings()
        jobs = [pool.submit(job, k) for k, job in enumerate([report, read, command] * 3)]
        results = [job.result() for job in jobs]
        assert settings() == before
    assert results[1::3] == [300] * 3 and results[2::3] == [0] * 3
