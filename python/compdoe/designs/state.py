"""Where the pickles of release 0.1.0 look for their reader."""

from ..storage.pickles import unpickle as unpickle
