"""Run an installer quietly, and keep its last words for when it fails."""

import shlex
import subprocess
from collections.abc import Callable, Sequence

from planner.errors import SetupError

Report = Callable[[str], None]

_LINES_SHOWN = 12


def run(command: Sequence[str], remedy: str) -> str:
    """Run a command that may ask no questions, and return its output.

    Raises
    ------
    SetupError
        If it fails, with the end of its output and then `remedy`.
    """
    try:
        result = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            check=False,
        )
    except OSError as error:
        raise SetupError(f"Cannot start {command[0]}: {error.strerror}. {remedy}") from error
    if result.returncode:
        tail = [f"  {line}" for line in result.stdout.strip().splitlines()[-_LINES_SHOWN:]]
        raise SetupError("\n".join([f"`{shlex.join(command)}` failed:", *tail, remedy]))
    return result.stdout
