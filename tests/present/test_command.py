import errno
import io
import json
import os
import subprocess
import sys

import compdoe as cd
import pandas as pd
import pytest
from compdoe.present.command.run import main

QUADRATIC = ["~ x + I(x^2)", "--factor", "x=-1:1"]


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(*arguments):
        try:
            status = main(arguments)
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return command


def table_of(command, *arguments):
    status, out, err = command(*arguments, "--format", "csv")
    assert (status, err) == (0, "")
    return pd.read_csv(io.StringIO(out))


def test_prints_the_design_with_its_proof(command):
    status, out, err = command(*QUADRATIC, "--criteria", "A")
    assert (status, err) == (0, "")
    assert [float(line.split()[1]) for line in out.splitlines()[1:4]] == [0.25, 0.5, 0.25]
    assert "Proven optimal on 401 candidates" in out


def test_json_is_that_of_the_functions(command):
    options = ["--criteria", "D,E", "--importance", "D=2,E=1", "--combine", "arithmetic"]
    content = json.loads(command(*QUADRATIC, *options, "--format", "json")[1])
    design = cd.compound_design(
        QUADRATIC[0], {"x": (-1, 1)}, "DE", importance=[2, 1], combine="arithmetic"
    )
    assert content["design"] == design.to_dict("records")
    assert content["efficiencies"] == cd.efficiencies(design).to_dict("records")
    assert content["summary"]["status"] == "optimal"


def test_a_nonlinear_model_with_runs(command):
    emax = ["y ~ e0 + emax*dose/(ed50 + dose)", "--theta", "e0=0,emax=1,ed50=25"]
    table = table_of(command, *emax, "--factor", "dose=0:150", "--runs", "12")
    assert table[["dose", "runs"]].to_numpy().tolist() == [[0, 4], [18.75, 4], [150, 4]]


def test_two_numbers_with_a_comma_are_levels_and_labels_stay_text(command):
    table = table_of(command, "~ x + arm", "--factor", "x=-1,1", "--factor", "arm==A1,b")
    assert set(table["arm"]) == {"'=A1", "b"}
    status, _, err = command("~ x + I(x^2)", "--factor", "x=-1,1")
    assert status == 1 and "2 distinct" in err


def test_a_clients_files(command, tmp_path):
    (tmp_path / "stock.csv").write_text("Stock\n\nlot;X\n007;-1,0\n008;0,0\n009;0,5\n010;1,0\n")
    (tmp_path / "done.csv").write_text("X\n" + "-1\n1\n" * 4)
    files = ["--candidates", "stock.csv", "--existing", "done.csv"]
    out = command(QUADRATIC[0], *files, "--runs", "4", "--format", "json")[1]
    assert [(row["lot"], row["runs"]) for row in json.loads(out)["design"]] == [("008", 4)]


def test_files_agree_with_what_is_printed(command, tmp_path):
    files = ["--output", "runs.xlsx", "--save", "design.json", "--report", "plan.html"]
    table = table_of(command, *QUADRATIC, "--runs", "9", "--shuffle", "--seed", "3", *files)
    assert cd.read_runs("runs.xlsx").to_dict("list") == table.to_dict("list")
    assert cd.run_sheet(cd.load_design("design.json"), 3)["x"].tolist() == table["x"].tolist()
    assert "seed 3" in (tmp_path / "plan.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["~ x"], 2, "--factor --candidates is required"),
        (["~ x", "--factor", "x=0-10"], 2, "must be an interval"),
        (["~ x", "--factor", "x=0,5,1O"], 2, "mixes numbers and labels"),
        ([*QUADRATIC, "--factor", "x=0:1"], 2, "'x' twice"),
        ([*QUADRATIC, "--theta", "a=1,2"], 2, "must name each value once"),
        ([*QUADRATIC, "--shuffle"], 2, "--shuffle needs --runs"),
        (["~ x", "--candidates", "a.csv", "--output", "./a.csv"], 2, "would overwrite"),
        (["~ x", "--candidates", "none.csv"], 1, "none.csv"),
        (["~ x + z", "--factor", "x=0:1"], 1, "'z'"),
    ],
)
def test_errors_go_to_standard_error(command, arguments, status, message):
    result = command(*arguments)
    assert result[:2] == (status, "")
    assert message in result[2] and "Traceback" not in result[2]


def test_a_bad_path_does_not_lose_the_design(command):
    status, out, err = command(*QUADRATIC, "--output", "nowhere/runs.csv")
    assert status == 1 and "Proven optimal" in out and "does not exist" in err


def test_an_unproven_design_has_its_own_status(command):
    cubic = ["~ x + I(x^2) + I(x^3)", "--factor", "x=0:1", "--time-limit", "1e-9"]
    status, out, err = command(*cubic, "--criteria", "DE")
    assert status == 3 and "NOT proven" in out and err.startswith("compdoe: warning:")


def test_runs_as_a_program_in_an_ascii_locale():
    result = subprocess.run(
        [sys.executable, "-m", "compdoe", "~ arm", "--candidates", "/dev/stdin", "--format", "csv"],
        input="arm,x\nKöln,1\nLyon,2\n".encode(),
        env={**os.environ, "PYTHONIOENCODING": "ascii"},
        capture_output=True,
        check=True,
    )
    assert "Köln" in result.stdout.decode()


def test_columns_and_range_choose_the_candidates(command, tmp_path):
    (tmp_path / "a.csv").write_text("x,y\n9,9\nx,y\n0,*\n1,2\n2,3\n")
    choice = ["--range", "A3:B6", "--columns", "x"]
    assert table_of(command, "~ x", "--candidates", "a.csv", *choice)["x"].tolist() == [0, 2]
    status, _, err = command("~ y", "--candidates", "a.csv", *choice[:2])
    assert status == 1 and err.index("warning: a.csv: line 4 has '*'") < err.index("error:")


def test_the_input_is_known_under_any_of_its_names(command, tmp_path):
    (tmp_path / "Data.csv").write_text("x\n0\n1\n")
    os.link(tmp_path / "Data.csv", tmp_path / "other.csv")
    status, _, err = command("~ x", "--candidates", "Data.csv", "--output", "other.csv")
    assert status == 2 and "would overwrite the file of --candidates" in err
    assert command("~ x", "--candidates", "Data.csv", "--output", "new.csv")[0] == 0


@pytest.mark.parametrize("number", [errno.EPIPE, errno.EINVAL])
def test_files_are_written_though_the_pipe_is_closed(command, monkeypatch, number):
    class Closed(io.RawIOBase):
        def writable(self):
            return True

        def write(self, data):
            raise OSError(number, os.strerror(number))

    pipe = io.TextIOWrapper(io.BufferedWriter(Closed()), "ascii")
    monkeypatch.setattr(sys, "stdout", pipe)
    assert command(*QUADRATIC, "--output", "runs.csv")[0] == 0
    assert cd.read_runs("runs.csv")["x"].tolist() == [-1, 0, 1]
    assert pipe.encoding == "ascii"
    pipe.flush()  # as Python does at exit


STEEP = ["y ~ top*d/(half + d)", "--factor", "d=0:150", "--theta", "top=1,half=0.7"]


@pytest.mark.parametrize(
    ("options", "within"), [([], 0.02), (["--refine"], 1e-5), (["--grid", "5", "--refine"], 1e-5)]
)
def test_an_interval_is_searched_whole(command, options, within):
    best = 150 * 0.7 / (150 + 2 * 0.7)
    assert list(table_of(command, *STEEP, *options)["d"]) == pytest.approx([best, 150], abs=within)
    content = json.loads(command(*STEEP, *options, "--format", "json")[1])
    assert content["summary"]["region_gap"] <= 1e-3


def test_no_refine_keeps_to_the_default_grid(command):
    content = json.loads(command(*STEEP, "--no-refine", "--format", "json")[1])
    assert [row["d"] for row in content["design"]] == [0.75, 150]
    assert content["summary"]["region_gap"] is None


def test_step_gives_settings_that_can_be_set(command, tmp_path):
    table = table_of(command, *STEEP, "--step", "d=0.2", "--report", "plan.html")
    assert list(table["d"] * 5) == pytest.approx(list((table["d"] * 5).round()))
    assert table["d"][:-1].between(0.59, 0.81).all()
    assert "0 to 150, in steps of 0.2<" in (tmp_path / "plan.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("steps", "status", "words"),
    [(["5"], 2, "as in temp=5"), (["d=1", "d=2"], 2, "'d' twice"), (["dose=5"], 1, "'dose'")],
)
def test_a_wrong_step_is_refused(command, steps, status, words):
    found, _, err = command(*STEEP, *(f"--step={step}" for step in steps))
    assert found == status
    assert words in err
