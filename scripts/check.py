"""Run the project's checks, one on each core. Name steps to run only those."""

import argparse
import os
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

from steps import STEPS, Shell, StepError, r_install

WITHOUT_R = {"lint", "mypy", "oldest"}


def environment(library):
    def first(folder, variable):
        return os.pathsep.join(filter(None, [str(folder), os.environ.get(variable)]))

    return {
        **os.environ,
        "PATH": first(Path(sys.executable).parent, "PATH"),
        "R_LIBS": first(library, "R_LIBS"),
        "COMPDOE_LIB": str(library),
        "RETICULATE_PYTHON": sys.executable,
        "NOT_CRAN": "true",
        "MPLBACKEND": "agg",
        # Hundreds of processes would otherwise each compile pandas and the package.
        "PYTHONPYCACHEPREFIX": str(library.parent / "bytecode"),
        "PYTHONDONTWRITEBYTECODE": "",
        # The steps already fill the cores.
        "OPENBLAS_NUM_THREADS": "1",
        "OMP_NUM_THREADS": "1",
    }


def attempt(name, step, scratch):
    """Run a step, print its output in one piece, and return whether it passed and its seconds."""
    shell = Shell(scratch / name, environment(scratch / "library"))
    shell.folder.mkdir()
    print(f"Starting {name}: {step.__doc__}", flush=True)
    start, outcome = time.monotonic(), "passed"
    try:
        step(shell)
    except (StepError, OSError) as error:
        outcome = f"FAILED: {error}"
    line = f"{name:<10}{time.monotonic() - start:5.0f} s  {outcome}"
    print("\n".join([f"\n===== {name}", *shell.log, f"===== {line}\n"]), flush=True)
    return outcome == "passed", line


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("steps", nargs="*", metavar="STEP", help=", ".join(STEPS))
    names = list(dict.fromkeys(parser.parse_args().steps or STEPS))
    if unknown := set(names) - set(STEPS):
        parser.error(f"no step is called {min(unknown)}; the steps are {', '.join(STEPS)}")
    start = time.monotonic()
    with tempfile.TemporaryDirectory(prefix="compdoe-") as folder:
        scratch = Path(folder)
        (scratch / "library").mkdir()
        results = [] if set(names) <= WITHOUT_R else [attempt("r-install", r_install, scratch)]
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            jobs = [pool.submit(attempt, name, STEPS[name], scratch) for name in names]
            results += [job.result() for job in as_completed(jobs)]
    print(
        *(line for _, line in results), f"{'in all':<10}{time.monotonic() - start:5.0f} s", sep="\n"
    )
    return 0 if all(passed for passed, _ in results) else 1


if __name__ == "__main__":
    sys.exit(main())
