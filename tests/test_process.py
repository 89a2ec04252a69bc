"""A call leaves the process as it found it, and does not trust the processor's flags."""

import pickle
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import compdoe as cd
import numpy as np
import pytest
import scs
from compdoe.criteria.arrays import lapack
from compdoe.solvers.threads import few_threads
from threadpoolctl import threadpool_info, threadpool_limits

CALL = ("~ x + I(x^2)", {"x": [-1, -0.5, 0, 0.5, 1]}, "DA")
WEIGHTS = pytest.approx(np.array([5, 8, 5]) / 18, abs=1e-4)


def blas_threads():
    return [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]


@pytest.fixture
def two_blas_threads():
    cd.compound_design(*CALL, method="sdp")  # its imports bring libraries and filters
    # While a thread that has set a limit lives, threadpoolctl may let no other set one.
    with ThreadPoolExecutor(1) as pool:
        limit = pool.submit(threadpool_limits, 2, "blas").result()
    yield
    with limit:
        pass


@pytest.mark.usefixtures("two_blas_threads")
def test_conic_solves_in_several_threads_leave_nothing_changed():
    def solve(_):
        return cd.compound_design(*CALL, method="sdp")["weight"].tolist()

    before = sys.stdout, list(warnings.filters), blas_threads(), np.geterr()
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(solve, range(8))) == [WEIGHTS] * 8
    assert (sys.stdout, warnings.filters, blas_threads(), np.geterr()) == before


@pytest.mark.usefixtures("two_blas_threads")
def test_blas_is_restored_when_the_first_solve_to_start_is_the_first_to_end():
    before, second = blas_threads(), few_threads()
    with ThreadPoolExecutor(1) as other:
        with few_threads():
            other.submit(second.__enter__).result()
            assert blas_threads() != before
        other.submit(second.__exit__, None, None, None).result()
    assert blas_threads() == before


def test_another_thread_is_heard_while_a_solver_is_silenced(monkeypatch, capsys):
    solve = scs.solve

    def speak(who):
        print(who)
        warnings.warn(who, stacklevel=1)

    def interrupted(*arguments, **options):
        speak("solver")
        other = threading.Thread(target=speak, args=["user"])
        other.start()
        other.join()
        return solve(*arguments, **options)

    monkeypatch.setattr(scs, "solve", interrupted)
    with pytest.warns(UserWarning) as caught:
        cd.compound_design(*CALL, method="sdp", solver="scs")
    assert {str(item.message) for item in caught} == {"user"}
    assert set(capsys.readouterr().out.split()) == {"user"}


def raise_flags():
    np.array([1e308, 0.0, 1.0]) / np.array([1e-308, 0.0, 0.0])


@pytest.mark.parametrize("criteria", ["D", "DE"])
def test_false_flags_neither_stop_a_solver_nor_reach_the_user(criteria, monkeypatch, tmp_path):
    expected = cd.compound_design(*CALL[:2], criteria)["weight"].tolist()

    def flagging(function):
        return lambda *arguments, **options: raise_flags() or function(*arguments, **options)

    monkeypatch.setattr(lapack(), "dpotrf", flagging(lapack().dpotrf))
    for name in ("eigh", "eigvalsh", "svd", "qr"):
        monkeypatch.setattr(np.linalg, name, flagging(getattr(np.linalg, name)))
    design = cd.compound_design(*CALL[:2], criteria)
    assert design["weight"].tolist() == pytest.approx(expected, abs=1e-9)
    assert cd.glance(design)[["status", "method"]].values.tolist() == [["optimal", "auto"]]
    cd.write_report(cd.round_design(design, 9), tmp_path / "report.html")
    cd.save_design(design, tmp_path / "design.json")
    assert cd.load_design(tmp_path / "design.json").equals(design)


def test_a_users_own_floating_point_errors_stay_on_and_do_not_stop_a_design():
    with np.errstate(all="raise"):
        design = cd.optimal_design(
            "~ x", {"x": [-900, -1.5, 0, 1.5, 900]}, family="binomial", theta=[0, 1]
        )
        assert set(np.geterr().values()) == {"raise"}
    assert cd.glance(design)["status"].item() == "optimal"


@pytest.mark.parametrize("verb", [cd.optimal_design, cd.read_runs])
def test_a_verb_can_be_sent_to_another_process(verb):
    assert pickle.loads(pickle.dumps(verb)) is verb
