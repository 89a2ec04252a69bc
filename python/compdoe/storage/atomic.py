"""Writing a file so that a failure leaves the old one as it was."""

import contextlib
import os
import shutil
import uuid
from pathlib import Path

from ..errors import DesignError


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """Write a file beside ``path``, then move it into place in one step."""
    if not isinstance(path, str | os.PathLike) or "\0" in os.fspath(path):
        raise DesignError(f"path must be the name of a file, but is {path!r}")
    # Resolved, so that a link keeps pointing at the file and is not replaced by it.
    target = Path(os.path.realpath(os.path.expanduser(path)))
    draft = target.parent / f".{uuid.uuid4().hex}.part"
    try:
        if not target.parent.is_dir():
            raise DesignError(
                f"path is '{path}', but the folder '{target.parent}' does not exist; create it"
            )
        if target.exists() and not target.is_file():
            raise DesignError(f"path is '{path}', which is a folder or a device; name a file")
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        raise DesignError(
            f"'{path}' could not be written ({error.strerror}); close it if another program "
            "has it open, or choose another path"
        ) from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
