"""Reading and writing users' files."""

import os
import secrets
import shutil
from pathlib import Path

from planner.errors import InputError
from planner.reading.decoding import decode, read_bytes


def read_text(path: Path) -> str:
    """Return a file's text, whatever its encoding and line ends, and unpacked if it is gzipped."""
    return decode(read_bytes(path), path)


def require_place(path: Path | None) -> None:
    """Refuse a path that cannot be written, before the work and not after it."""
    if path and path.is_dir():
        raise InputError(f"{path} is a folder; name a file")
    if path and not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace a file, so that a reader or a crash finds either the old one or the new one."""
    data = content.encode() if isinstance(content, str) else content
    target = Path(os.path.realpath(path))
    draft = target.parent / f".{secrets.token_hex(6)}.tmp"
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(data)  # a device or a pipe must not be replaced
            return
        try:
            with draft.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
