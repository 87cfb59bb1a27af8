"""Writing a file so that a failure leaves the old one whole."""

from __future__ import annotations

import contextlib
import errno
import os
import shutil

from ..checks import PathLike

_NO_ROOM = "free some space on the disk, or write elsewhere"
_FIXES = {
    **dict.fromkeys(("ENOSPC", "EDQUOT", "EFBIG"), _NO_ROOM),
    **dict.fromkeys(("EACCES", "EPERM", "EROFS"), "close it if it is open, or write elsewhere"),
    "EIO": "the disk failed, so write elsewhere",
}


def write_text(path: PathLike, text: str, encoding: str = "utf-8") -> None:
    """``write_bytes``, for text."""
    write_bytes(path, text.encode(encoding, "backslashreplace"))


def write_bytes(path: PathLike, data: bytes) -> None:
    """Write beside the target, then rename over it. A device or a pipe is written in place."""
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"the path must be a string or a Path, got {path!r:.80}")
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            with open(path, "wb") as file:
                file.write(data)
        else:
            _replace(os.path.realpath(path), data)
    except OSError as error:
        fix = _FIXES.get(errno.errorcode.get(error.errno or 0, ""), "check the path")
        raise ValueError(
            f"{os.fspath(path)} cannot be written ({error.strerror or error}); {fix}"
        ) from None


def _replace(target: str, data: bytes) -> None:
    draft = os.path.join(os.path.dirname(target), f".oprisk-{os.urandom(6).hex()}.tmp")
    try:
        with open(draft, "xb") as file:
            if os.path.exists(target):
                shutil.copymode(target, draft)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    finally:
        with contextlib.suppress(OSError):
            os.remove(draft)
