"""Appending to a run's files while their disk may be full."""

import contextlib
import threading
from collections import defaultdict
from pathlib import Path


class Spool:
    """What cannot be written now is kept, and written in order once there is room."""

    def __init__(self) -> None:
        self._unwritten: defaultdict[Path, bytearray] = defaultdict(bytearray)
        self._lock = threading.Lock()

    def append(self, path: Path, text: str) -> None:
        """Add text to a file, and write whatever else is waiting."""
        with self._lock:
            self._unwritten[path] += text.encode()
            for waiting, data in list(self._unwritten.items()):
                with contextlib.suppress(OSError), waiting.open("ab", buffering=0) as file:
                    while data:
                        del data[: file.write(data)]
                    del self._unwritten[waiting]
