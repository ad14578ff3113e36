"""One run's sandbox, kept beside a script whose signals and streams stay its own."""

import contextlib
import signal
import subprocess
import sys
import threading
from typing import IO

from emulation.sandbox import Sandbox
from emulation.system.folder import RunFolder
from wanhelm.live.launch import INSIDE, Mode, read_outcome
from wanhelm.scripting.report import Report

_STOP_S = 120.0


class Running:
    """What the run would print goes to logs/narration.log, and with `narrate` to `sys.stdout`."""

    def __init__(self, mode: Mode, folder: RunFolder, narrate: bool) -> None:
        self.folder = folder
        self._sandbox = Sandbox(
            INSIDE,
            [mode, str(folder.root), "stdout"],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
        job = (self._sandbox.process.stdout, narrate)
        self._copier = threading.Thread(target=self._copy, args=job, daemon=True)
        self._copier.start()

    @property
    def ended(self) -> bool:
        """Whether the run is over."""
        return self._sandbox.process.poll() is not None

    def wait(self) -> Report:
        """Return the report when the run ends, or raise what stopped it."""
        try:
            code = self._sandbox.wait()
        finally:
            self.stop()
        read_outcome(self.folder, code)
        return Report(self.folder.root)

    def stop(self) -> None:
        """Have the run write its report and end. A Ctrl-C meanwhile ends it at once."""
        with contextlib.closing(self._sandbox), contextlib.suppress(subprocess.TimeoutExpired):
            self._sandbox.signal(signal.SIGTERM)
            self._sandbox.wait(_STOP_S)
        if threading.current_thread() is not self._copier:  # garbage is collected in any thread
            self._copier.join()

    def _copy(self, output: IO[bytes], narrate: bool) -> None:
        with output:
            for line in output:
                # Neither a full disk nor a closed stream may block the run.
                with contextlib.suppress(OSError), self.folder.narration.open("ab") as log:
                    log.write(line)
                if narrate:
                    with contextlib.suppress(OSError, ValueError):
                        print(line.decode(errors="replace").rstrip(), file=sys.stdout, flush=True)
