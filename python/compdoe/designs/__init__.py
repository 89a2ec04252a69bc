"""The names by which release 0.1.0 knew these, which its pickles hold."""

from ..results.frame import Design as Design
from ..results.front import Front as Front
