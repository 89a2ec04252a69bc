"""A design or a front as a dict of specifications, frames, arrays and numbers, and back.

Nothing is solved on the way back: the problem is built again, and the stored optima and duals are
put in their places.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..criteria.kinds import DUALS
from ..errors import DesignError, quietly
from ..planning.certifier import certify
from ..planning.front import FrontRecord
from ..planning.record import Proof, Record
from ..planning.references import Reference, References
from ..planning.region.proving import holds_on_region
from ..planning.settings import settings_for
from ..problem import Problem, build_problem, make_request
from ..problem import portable as portable_request
from ..results.frame import Carrier, design_of, record_of
from ..results.front import Front, front_of
from ..solvers.contract import Solution
from .migrations import migrated

STATUSES = ("optimal", "unproven", "evaluated")


def _plain_dual(dual: Any) -> Any:
    for kind in (name for name, form in DUALS.items() if type(dual) is form):
        fields = {name: _plain_dual(value) for name, value in dual._asdict().items()}
        return {"kind": kind, **fields}
    return [_plain_dual(part) for part in dual] if isinstance(dual, list | tuple) else dual


def _dual(plain: Any) -> Any:
    if isinstance(plain, dict):
        fields = {name: _dual(value) for name, value in plain.items() if name != "kind"}
        return DUALS[plain["kind"]](**fields)
    return [_dual(part) for part in plain] if isinstance(plain, list) else plain


def _plain_proof(proof: Proof) -> dict[str, Any]:
    return proof._asdict() | {"duals": _plain_dual(proof.duals)}


def _proof(stored: dict[str, Any]) -> Proof:
    return Proof(tuple(_dual(stored["duals"])), float(stored["bound"]), float(stored["allowance"]))


def _references(references: References) -> list[dict[str, Any]]:
    return [
        {
            "indices": reference.solution.indices[reference.solution.shares > 0],
            "shares": reference.solution.shares[reference.solution.shares > 0],
            "value": reference.solution.value,
            "bound": reference.solution.bound,
            "local": reference.local,
            "local_gap": reference.local_gap,
        }
        for reference in references.by_goal
    ]


def _design(record: Record) -> dict[str, Any]:
    return {
        "indices": record.indices,
        "shares": record.shares,
        "runs": record.runs,
        "importance": record.compound.importance,
        "references": _references(record.references),
        "values": record.values,
        **_plain_proof(record.proof),
        "status": record.status,
        "method": record.method,
        "seconds": record.seconds,
        "trace": record.trace,
        "searched": record.searched,
        "region_proof": record.region_proof and _plain_proof(record.region_proof),
    }


def to_state(value: pd.DataFrame, portable: bool = False) -> dict[str, Any]:
    """The state of a design or a front. If `portable`, its functions are tabulated."""
    front = isinstance(value, Front)
    records = front_of(value).records if front else (record_of(value),)
    problem = records[0].problem
    request = portable_request(problem) if portable else problem.request
    return {
        "kind": "front" if front else "design",
        "request": request.arguments(),
        "edition": request.edition,
        "layout": request.layout,
        "added": problem.points(problem.added_indices) if len(problem.added_indices) else None,
        "designs": [_design(record) for record in records],
    }


def _support(problem: Problem, stored: dict[str, Any]) -> tuple[Any, Any]:
    indices = np.asarray(stored["indices"], dtype=np.intp).reshape(-1)
    shares = np.asarray(stored["shares"], dtype=float).reshape(indices.shape)
    inside = indices.min() >= 0 and indices.max() < problem.model.whitening.regressors.shape[1]
    if not (inside and shares.min() >= 0 and abs(shares.sum() - 1) < 1e-9):
        raise DesignError("the stored support is not a design on the stored space")
    return indices, shares


def _record(problem: Problem, stored: dict[str, Any]) -> Record:
    singles = tuple(
        Reference(
            Solution(*_support(problem, one), (), float(one["value"]), float(one["bound"])),
            one["local"],
            float(one["local_gap"]),
        )
        for one in stored["references"]
    )
    indices, shares = _support(problem, stored)
    if stored["status"] not in STATUSES or len(singles) != len(problem.goals):
        raise DesignError("the stored result does not fit the stored criteria")
    runs = stored["runs"]
    if runs is not None:
        runs = np.asarray(runs, dtype=np.intp).reshape(indices.shape)
        if np.abs(problem.allocation.shares(indices, runs.astype(float)) - shares).max() > 1e-9:
            raise DesignError("the stored runs are not those of the stored weights")
    return Record(
        references=References(problem, singles),
        indices=indices,
        shares=shares,
        points=problem.points(indices).reset_index(drop=True),
        runs=runs,
        values=np.asarray(stored["values"], dtype=float).reshape(len(singles)),
        proof=_proof(stored),
        status=stored["status"],
        method=str(stored["method"]),
        seconds=float(stored["seconds"]),
        trace=stored["trace"],
        searched=bool(stored["searched"]),
        region_proof=stored["region_proof"] and _proof(stored["region_proof"]),
    )


def from_state(state: dict[str, Any]) -> Carrier:
    """The design or front that `to_state` described."""
    state = migrated(state)
    # The user was told of any doubt about the request when the design was made.
    with quietly():
        request = make_request(**state["request"], edition=state["edition"], layout=state["layout"])
        problem = build_problem(request, state["added"])
    if state["kind"] == "design":
        return design_of(_record(problem, state["designs"][0]))
    records = [_record(problem.with_importance(one["importance"]), one) for one in state["designs"]]
    front: Front = Front.carrying(FrontRecord(tuple(records)))
    return front


def _rechecked(record: Record) -> Record:
    solution = replace(record.solution, trace=record.trace)
    fresh = certify(record.references, solution, record.method, record.runs)
    agrees = (
        np.allclose(fresh.efficiencies, record.efficiencies, rtol=0, atol=record.tolerance)
        and np.isclose(
            fresh.gap, record.gap, rtol=0, atol=record.tolerance / 10 + fresh.proof.allowance
        )
        and (record.status != "optimal" or fresh.gap <= 1.1 * record.tolerance)
    )
    if agrees and record.region_proof is not None:
        holds = holds_on_region(record, settings_for(record.problem.request))
        return record if holds else replace(record, region_proof=None)
    if agrees:
        return record
    status = "evaluated" if record.status == "evaluated" else fresh.status
    return replace(fresh, status=status, seconds=record.seconds)


def recheck(value: pd.DataFrame) -> Carrier:
    """A stored design or front, with any figure that its own proof does not bear out corrected."""
    if isinstance(value, Front):
        front: Front = Front.carrying(FrontRecord(tuple(map(_rechecked, front_of(value).records))))
        return front
    return design_of(_rechecked(record_of(value)))
