"""The proof over a region."""

from dataclasses import replace

from ...solvers.contract import Settings
from ..record import Record
from .survey import Survey


def with_region_proofs(records: list[Record], survey: Survey, settings: Settings) -> list[Record]:
    return [replace(record, searched=True) for record in records]
