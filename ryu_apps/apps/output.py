"""One file for what the apps print and log at every site."""

import contextlib
import logging
import os
from datetime import datetime
from pathlib import Path
from typing import Any, TextIO

_NOT_THE_APPS = ("wanhelm", "Mastership")


class AppLog(logging.Handler):
    """Appends whole lines, each with its time and site, so that the sites' lines never mix."""

    def __init__(self, path: Path, site: str) -> None:
        super().__init__()
        self._file = os.open(path, os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o644)
        self._site = site

    def emit(self, record: logging.LogRecord) -> None:
        """Take a log record, unless it is wanhelm's own or tells of Ryu's start."""
        ours = record.name in _NOT_THE_APPS or record.name == "ryu.base.app_manager"
        if record.exc_info or not ours:
            try:
                self.add(self.format(record))
            except Exception:  # a bad format string, which the controller's own log reports
                return

    def add(self, text: str) -> None:
        """Take some lines."""
        start = f"{datetime.now():%H:%M:%S.%f}"[:-3] + f" [{self._site}] "
        lines = "".join(f"{start}{line}\n" for line in text.split("\n"))
        with contextlib.suppress(OSError):  # a full disk must not fail the app's handler
            os.write(self._file, lines.encode(errors="replace"))


class Tee:
    """A standard stream whose lines also go to the apps' log."""

    def __init__(self, stream: TextIO, log: AppLog) -> None:
        self._stream = stream
        self._log = log
        self._line = ""

    def write(self, text: str) -> int:
        """Write to both."""
        lines, ended, self._line = (self._line + text).rpartition("\n")
        if ended:
            self._log.add(lines)
        return self._stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)
