"""Designs as plain data, files and pickles, and the migration of older ones."""

from . import pickles as pickles
from .files import load_design, save_design

__all__ = ["load_design", "save_design"]
