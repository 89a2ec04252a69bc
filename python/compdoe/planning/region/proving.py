"""The proof over a region: the same duals as a search ends with, bounded at every unit."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...criteria import Allocation, Compound, Dual, Majorant
from ...criteria.arrays import Array
from ...criteria.bound import upper_bound, with_range
from ...errors import DesignError
from ...problem.domains.proven import ProvenRegion
from ...problem.domains.region import Region
from ...problem.domains.support import Support
from ...solvers.contract import FOR_SEARCH, FOR_STAGE, Settings
from ..record import Proof, Record
from .search import Found
from .survey import Survey, optima_cancel

#: A proof that leaves more than this has not finished, and nothing is claimed of it.
PROMISE = 1e-3
#: The slack that is aimed at with up to two intervals, where it costs little; and with more.
TIGHT, LOOSE = 1e-5, 2e-4
#: The margins by which a least condition number is lowered until it is proven.
MARGINS = (2e-5, 2e-4, 8e-4)
#: The most scenarios whose own optima are proven, each of which takes a proof.
MOST_OPTIMA = 128
#: The effort of a whole call, in that of one proof. A file's proof is given more, to be sure.
EFFORT, RECHECKING = 2.0, 4.0


class _Prover:
    """Proofs on one region, which share an effort."""

    def __init__(self, region: Region, settings: Settings, fine: bool, effort: float) -> None:
        self._region, self._clock, self._effort = region, settings.clock, effort
        self._slack = TIGHT if len(region.space.intervals) <= 2 else LOOSE
        self._slack = min(self._slack, settings.tol / FOR_STAGE) if fine else self._slack

    def _domain(self, design: Support, peaks: Array | None, room: float) -> ProvenRegion:
        slack = min(self._slack, room / 2)
        return ProvenRegion(
            self._region, design, peaks, slack, room / 2, self._effort, self._clock.expired
        )

    def bound(self, compound: Compound, duals: Sequence[Dual], found: Found, room: float) -> float:
        """A J that no design on the region exceeds; any within `room` of the best is of use."""
        if not duals or room <= 0 or self._clock.expired():
            return np.inf
        domain = self._domain(found, found.peaks if compound.concave else None, room)
        with np.errstate(invalid="ignore"):
            bound = upper_bound(compound, duals, domain.bound, margins=MARGINS)
        return bound if bound > 0 else np.inf

    def doubt(self, compound: Compound, found: Found, value: float) -> float:
        """By what share a criterion's optimum on the region may be above a value."""
        room = (PROMISE - max(1 - value / found.value, 0.0)) / 2
        return max(1 - value / self.bound(compound, found.duals, found, room), 0.0)

    def hidden(self, record: Record) -> float:
        """By what share a design's value may be too high, where that depends on its worst unit."""
        design, plain, hidden = (record.indices, record.shares), record.problem.allocation.size, 0.0
        support = Support(record.problem.candidates.settings(record.indices), record.shares)
        domain = self._domain(support, None, PROMISE / 2)
        for leaf in (leaf for leaf in record.compound.leaves if leaf.follows):
            for term in leaf.watched(*design):
                listed = term.regressors.squares(term.factor, term.regressors.shape[1]).max()
                bound = domain.bound(Majorant(Allocation(plain), [term]))
                singular = leaf.whitening.inverse(*design).null is not None
                hidden = max(hidden, 1.0 if singular else 1 - listed / bound)
        return hidden


def with_region_proofs(records: list[Record], survey: Survey, settings: Settings) -> list[Record]:
    """The records of a survey's designs, each with a proof on the region if one can be finished."""
    used = sorted({at for record in records for at in record.compound.used})
    compound, fine = records[0].compound, bool(records[0].problem.request.refine)
    singles = [] if optima_cancel(compound) or len(used) == 1 else used
    scenarios = sum(len(survey.local.get(at, ())) for at in used)
    count = len(records) + len(singles) + scenarios
    prover = _Prover(survey.region, settings, fine, min(1.0, EFFORT / count**0.5))
    settings.clock.plan(1)
    settings.clock.begin("proof over the region")
    try:
        doubt = (
            1.0 if scenarios > MOST_OPTIMA else _doubt(records[0], used, singles, survey, prover)
        )
        proofs = [
            _proof(*pair, survey, prover, doubt) for pair in zip(records, survey.found, strict=True)
        ]
    except DesignError:  # a model has no value at some unit that the search did not reach
        proofs = [None] * len(records)
    return [
        replace(
            record,
            searched=proof is not None or not survey.unfinished,
            region_proof=proof,
            seconds=settings.clock.seconds,
        )
        for record, proof in zip(records, proofs, strict=True)
    ]


def _doubt(
    record: Record, used: list[int], singles: list[int], survey: Survey, prover: _Prover
) -> float:
    """What the doubt in the optima, of the scenarios and of the criteria, adds to a gap."""
    compound, worst = record.compound, [0.0, 0.0]
    tasks = [(0, compound.criteria[at], survey.singles[at], compound.optima[at]) for at in singles]
    for at in used:
        values = record.references.by_goal[at].local
        pairs = zip(survey.local.get(at, ()), () if values is None else values, strict=True)
        tasks += [(1, criterion, found, value) for (criterion, found), value in pairs]
    for level, criterion, found, value in tasks:
        if sum(worst) < PROMISE:
            worst[level] = max(worst[level], prover.doubt(Compound.of(criterion), found, value))
    return sum(worst)


def _proof(
    record: Record, found: Found, survey: Survey, prover: _Prover, doubt: float
) -> Proof | None:
    compound, duals = record.compound, found.duals
    if compound.k is not None and compound.k_importance and compound.others and duals:
        duals = with_range(compound, duals, survey.singles[compound.k].duals[0])
    allowance = doubt + compound.rounding
    allowance += prover.hidden(record) if allowance < PROMISE else 0.0
    room = PROMISE - allowance - max(1 - record.efficiency / found.value, 0.0)
    bound = prover.bound(compound, duals, found, room)
    proof = Proof(duals, bound, allowance + max(record.efficiency / bound - 1, 0.0))
    return proof if proof.gap(record.efficiency) <= PROMISE else None


def holds_on_region(record: Record, settings: Settings) -> bool:
    """Whether a stored design's bound on the region follows from its duals."""
    assert record.region_proof is not None
    problem, (duals, stored, _) = record.problem, record.region_proof
    region = Region(problem.space, problem.candidates)
    region.noise = record.compound.rounding
    near = problem.candidates.settings(np.concatenate([record.indices, problem.added_indices]))
    found = Found(near, np.full(len(near), 1 / len(near)))
    prover = _Prover(region, settings, bool(problem.request.refine), RECHECKING)
    # A looser slack than the first proof's would not reach its bound, and a tighter may not finish.
    for room in (PROMISE, 2 * TIGHT, settings.tol / FOR_SEARCH, 1e-12):
        if prover.bound(record.compound, duals, found, room) <= stored * (1 + settings.tol):
            return True
    return False
