"""Proven bounds on a sensitivity over a whole region, by Taylor models with outward rounding."""

from .proof import Maximum, can_enclose, maximum
from .squares import Square

__all__ = ["Maximum", "Square", "can_enclose", "maximum"]
