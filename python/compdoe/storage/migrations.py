"""From the state that any release stored, in a file, a pickle or an .rds, to today's."""

from typing import Any

from ..problem import editions

#: The format of the files that this release writes.
VERSION = 2


def migrated(state: dict[str, Any]) -> dict[str, Any]:
    """The state with the fields that its version lacked."""
    # Version 1 searched a region only on request, and proved nothing on it.
    unproven = {"searched": state["request"]["refine"] is True, "region_proof": None}
    designs = [unproven | design for design in state["designs"]]
    return {"edition": editions.FIRST, "layout": None} | state | {"designs": designs}
