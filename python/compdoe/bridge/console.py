"""Standard error as R's console, so that a progress bar shows in RStudio too."""

import io
import sys
import threading

from .messages import Callback, ask


class Console(io.TextIOBase):
    """A text stream that writes through R, and is a terminal if R is interactive."""

    def __init__(self, callback: Callback, interactive: bool) -> None:
        self._callback = callback
        self._interactive = interactive
        self._thread = threading.get_ident()

    def isatty(self) -> bool:
        return self._interactive

    def writable(self) -> bool:
        return True

    def write(self, text: str) -> int:
        # R may be entered only from its own thread, and only during the call. tqdm has a second
        # thread, and a logging handler can keep the stream for longer.
        if text and not self.closed and threading.get_ident() == self._thread:
            ask(self._callback, "write", text=text)
        elif sys.__stderr__ is not None:
            sys.__stderr__.write(text)
        return len(text)
