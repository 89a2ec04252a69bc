"""The engine's side of the boundary, with a Python function in the place of R."""

import sys
import threading

import numpy as np
import pandas as pd
import pytest
from compdoe import bridge
from compdoe.bridge.functions import FUNCTIONS
from compdoe.bridge.messages import pack, unpack
from compdoe.storage.plain import TAG

LINE = {"model": "~ x", "space": {"x": [0, 1]}}


class Callable:
    """Stands for an R function in a message."""


def node(value):
    fields = {"id": 1, "text": "f", "variables": None}
    fields |= dict.fromkeys(["basis", "offset", "fitted"], False)
    return {TAG: "function", **fields} if isinstance(value, Callable) else None


def call(name, arguments, callback=None, interactive=False):
    message = pack({"name": name, "arguments": arguments, "interactive": interactive}, node)
    return unpack(bridge.call(message, callback), {"result": dict})


def test_a_design_comes_with_what_r_prints():
    design = call("optimal_design", LINE)["value"]
    assert design["rows"]["x"].tolist() == [0, 1]
    assert "Proven optimal" in design["footer"][1]


def test_errors_and_warnings_are_data():
    assert call("optimal_design", {**LINE, "model": "~ z"})["error"]["kind"] == "design"
    assert "no argument 'm'" in call("round_design", {"m": 1})["error"]["message"]
    reply = call("optimal_design", {**LINE, "space": {"x": [0, 1], "idle": [1, 2, 3]}})
    assert ["idle" in warning["message"] for warning in reply["warnings"]] == [True]


@pytest.mark.parametrize(
    ("error", "kind"),
    [
        (KeyboardInterrupt(), "interrupt"),
        (RuntimeError("(Unknown exception occurred)"), "interrupt"),
        (ModuleNotFoundError(name="docx.api"), "module"),
        (MemoryError(), "design"),
        (ZeroDivisionError(), "internal"),
    ],
)
def test_no_exception_leaves_the_engine(monkeypatch, error, kind):
    def fail():
        raise error

    monkeypatch.setitem(FUNCTIONS, "fail", fail)
    assert call("fail", {})["error"]["kind"] == kind


@pytest.mark.parametrize(("answer", "kind"), [("error", "callback"), ("interrupt", "interrupt")])
def test_a_failure_in_an_r_function_is_left_for_r_to_raise(answer, kind):
    arguments = {**LINE, "model": Callable(), "theta": {"a": 1}}
    assert call("optimal_design", arguments, lambda _: pack({answer: "x"}))["error"] == {
        "kind": kind
    }


def test_a_matrix_is_counted_from_one():
    matrix = {"model": np.vander([-1, -0.5, 0, 1], 3), "space": None}
    assert call("optimal_design", matrix)["value"]["rows"]["candidate"].tolist() == [1, 3, 4]
    old = {"existing": pd.DataFrame({"candidate": [1, 4] * 4}), "n_new": 4}
    assert call("optimal_design", matrix | old)["value"]["rows"]["candidate"].tolist() == [3]


def test_only_the_calling_thread_writes_to_r_and_only_during_the_call(monkeypatch):
    written, streams = [], []

    def speak():
        streams.append(sys.stderr)
        other = threading.Thread(target=sys.stderr.write, args=["from a thread"])
        other.start()
        other.join()
        sys.stderr.write("bar")
        return sys.stderr.isatty()

    def console(message):
        written.append(unpack(message)["text"])
        return pack({"value": None})

    monkeypatch.setitem(FUNCTIONS, "speak", speak)
    assert call("speak", {}, console, interactive=True)["value"] is True
    streams[0].write("too late")
    assert written == ["bar"]
