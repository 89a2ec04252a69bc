"""The checks of ``make test``. Each gets a `Shell` in an empty folder outside the checkout."""

import contextlib
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
R_PACKAGE = ROOT / "r-wrapper"
UV = (sys.executable, "-m", "uv", "--quiet")
OLDEST_PYTHON = "3.10"
NEED_R = ("tests/r", "python/compdoe/r.py")
#: Left out on the oldest versions, for time: the tests of the stress run's hunter, whose optimiser
#: warns in old SciPy, and the long searches, whose code most other tests run too.
LONG = ("tests/test_hunter.py", "tests/planning")

# The D-optimal design for a quadratic has a third of the runs at each of -1, 0 and 1.
PYTHON_JOB = """
import pathlib, sys, compdoe as cd
assert pathlib.Path(cd.__file__).is_relative_to(sys.prefix), cd.__file__
design = cd.optimal_design("~ x + I(x^2)", {"x": (-1, 1)}, "D")
assert list(design["x"]) == [-1, 0, 1] and abs(design["weight"] - 1 / 3).max() < 1e-4
design = cd.compound_design("~ x + I(x^2)", {"x": (-1, 1)}, "DE")
assert cd.glance(design)["status"].item() == "optimal"
cd.write_report(design, "report.html", n=12)
"""
R_JOB = """
library(compdoe, lib.loc = commandArgs(TRUE))
design <- optimal_design(~ x + I(x^2), list(x = c(-1, 1)), "D")
stopifnot(design$x == c(-1, 0, 1), abs(design$weight - 1 / 3) < 1e-4)
design <- compound_design(~ x + I(x^2), list(x = c(-1, 1)), "DE")
stopifnot(glance(design)$status == "optimal")
"""


class StepError(Exception):
    """A check did not pass."""


class Shell:
    """Runs a step's commands, and keeps what they print."""

    def __init__(self, folder, environment):
        self.folder, self.environment, self.log = folder, environment, []

    def __call__(self, *command, cwd=None, **variables):
        command = [str(word) for word in command]
        self.log.append("$ " + " ".join("..." if "\n" in word else word for word in command))
        result = subprocess.run(
            command,
            cwd=cwd or self.folder,
            env={**self.environment, **variables},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            check=False,
        )
        self.log += result.stdout.splitlines()
        if result.returncode:
            raise StepError(f"the command ended with status {result.returncode}")
        return result.stdout

    def r(self, code, *arguments, **variables):
        script = self.folder / "step.R"
        script.write_text(code, encoding="utf-8")
        return self("Rscript", script, *arguments, **variables)


def r_install(shell):
    """Install the R package into the library that the other steps use."""
    shell("R", "CMD", "INSTALL", "--no-docs", "-l", shell.environment["COMPDOE_LIB"], R_PACKAGE)


def lint(shell):
    """ruff and the import contract."""
    shell("ruff", "check", cwd=ROOT)
    shell("ruff", "format", "--check", cwd=ROOT)
    shell("lint-imports", cwd=ROOT)


def mypy(shell):
    """Strict types."""
    shell("mypy", cwd=ROOT)


def lintr(shell):
    """lintr on the R package, its tests and its vignettes."""
    code = "found <- lintr::lint_package(commandArgs(TRUE)); print(found)\n"
    shell.r(code + "quit(status = as.integer(length(found) > 0))", R_PACKAGE)


def pytest(shell):
    """The Python tests and docstrings, with rpy2 against real R."""
    if re.search(r"\d+ skipped", shell("pytest", "-q", "-rs", "--durations=5", cwd=ROOT)):
        raise StepError("tests were skipped")


def r_check(shell):
    """Build the tarball, which runs the vignettes; check it; then use it as installed."""
    shell("R", "CMD", "build", "--no-manual", R_PACKAGE)
    (tarball,) = shell.folder.glob("compdoe_*.tar.gz")
    checked = shell.folder / "compdoe.Rcheck"
    # With no repository named, the check does not try to reach CRAN.
    profile = shell.folder / "profile.R"
    (shell.folder / "src" / "contrib").mkdir(parents=True)
    (shell.folder / "src" / "contrib" / "PACKAGES").touch()
    profile.write_text(f'options(repos = c(CRAN = "{shell.folder.as_uri()}"))\n')
    check = ("R", "CMD", "check", "--no-manual", "--no-vignettes", "--run-donttest", tarball)
    try:
        report = shell(*check, R_PROFILE_USER=str(profile), _R_CHECK_TESTS_NLINES_="0")
    finally:
        tests = "".join(file.read_text() for file in checked.glob("tests/testthat.Rout*"))
        counts = re.findall(r"\[ FAIL (\d+) \| WARN (\d+) \| SKIP (\d+) \| PASS (\d+) \]", tests)
        shell.log += tests.splitlines()[-25:]
    if re.search(r"^Status:.*WARNING", report, re.MULTILINE):
        raise StepError("R CMD check gave a warning")
    if not counts or counts[-1][:3] != ("0", "0", "0"):
        raise StepError("testthat did not run, or its tests warned or were skipped")
    vignettes = len(list((ROOT / "vignettes").glob("*.Rmd")))
    found = 'browseVignettes("compdoe", lib.loc = commandArgs(TRUE))$compdoe'
    shell.r(f"{R_JOB}stopifnot(NROW({found}) == {vignettes})", checked)


def examples(shell):
    """Every block of code in the README and the docs, and the Python vignette."""
    shell(sys.executable, ROOT / "scripts" / "examples.py")


def oldest(shell):
    """The Python tests on the lowest versions that pyproject.toml allows."""
    python = _environment(shell, _oldest_python())
    install = (*UV, "pip", "install", "--python", python)
    extras = ("--extra", "word", "--extra", "ecos")
    lowest = ("--resolution", "lowest-direct", "--only-binary", ":all:")
    # pandas 2.1 cannot read the time zones of dateutil 3.
    shell(*install, *lowest, *extras, "-r", ROOT / "pyproject.toml", "python-dateutil>=2.9,<3")
    # The tools for tests must not raise these versions.
    pins = shell.folder / "pins.txt"
    pins.write_text(shell(*UV[:-1], "pip", "freeze", "--quiet", "--python", python))
    if "pandas==2." not in pins.read_text():
        raise StepError("the oldest versions do not include pandas 2")
    shell(*install, "--constraint", pins, "--editable", f"{ROOT}[test]")
    shell(python, "--version")
    ignored = [f"--ignore={path}" for path in (*NEED_R, *LONG)]
    shell(python, "-m", "pytest", "-q", "-p", "no:cacheprovider", *ignored, cwd=ROOT)


def installs(shell):
    """The main job from a wheel and from a git URL, with the declared dependencies alone."""
    python = _environment(shell, sys.executable)
    shell(*UV, "build", "--out-dir", shell.folder, ROOT)
    (wheel,) = shell.folder.glob("compdoe-*-py3-none-any.whl")
    shell(*UV, "pip", "install", "--python", python, wheel)
    shell(python, "-c", PYTHON_JOB)
    shell(python.with_name("compdoe"), "~ x", "--factor", "x=0:1", "--runs", "4")

    pip = (sys.executable, "-m", "pip", "--python", python, "--quiet")
    shell(*pip, "uninstall", "--yes", "compdoe")
    library = shell.folder / "library"
    library.mkdir()
    # The R package brings its own engine, so this Python now has only the dependencies.
    code = """remotes::install_git(commandArgs(TRUE)[1], subdir = "r-wrapper", git = "external",
        lib = commandArgs(TRUE)[2], dependencies = FALSE, upgrade = "never", quiet = TRUE)"""
    shell.r(code, ROOT.as_uri(), library)
    shell.r(R_JOB, library, RETICULATE_PYTHON=str(python))

    shell(*pip, "install", f"git+{ROOT.as_uri()}")
    shell(python, "-c", PYTHON_JOB)


def _environment(shell, python):
    shell(*UV, "venv", "--python", python, "venv")
    return shell.folder / "venv" / "bin" / "python"


def _oldest_python():
    """Python 3.10 where the machine has one, and otherwise this one."""
    queries = [[f"python{OLDEST_PYTHON}", "-c", "import sys; print(sys.base_prefix)"]]
    queries += [["pyenv", "prefix", OLDEST_PYTHON]]
    for query in queries:
        if shutil.which(query[0]):
            with contextlib.suppress(subprocess.CalledProcessError):
                prefix = subprocess.check_output(query, text=True, stderr=subprocess.DEVNULL)
                return Path(prefix.strip(), "bin", f"python{OLDEST_PYTHON}")
    return sys.executable


#: The longest come first, so that the cores finish together.
STEPS = {
    step.__name__.replace("_", "-"): step
    for step in (pytest, r_check, oldest, examples, installs, mypy, lintr, lint)
}
