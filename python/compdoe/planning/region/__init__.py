"""Continuous optima: moving a design's points off the grid."""
