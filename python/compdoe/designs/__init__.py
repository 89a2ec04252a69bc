"""The names by which release 0.1.0 knew these, which its pickles hold."""

from ..results import Design as Design
from ..results import Front as Front
