"""Exact designs: from weights to whole runs."""
