"""What was ignored or assumed after a network was read, such as the order of a matrix's nodes.

A note is a Python warning, and is also handed to whoever is collecting: a plan, or a command.
"""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING

from planner.errors import InputNote
from planner.wording import count

if TYPE_CHECKING:
    from planner.network.model import Network

_collectors: ContextVar[tuple[list[str], ...]] = ContextVar("collectors", default=())
_quiet: ContextVar[bool] = ContextVar("quiet", default=False)


def note(text: str) -> None:
    """Tell the user of an assumption, unless the command under way has done so."""
    told = any(text in notes for notes in _collectors.get())
    record(text)
    if not told and not _quiet.get():
        warnings.warn(text, InputNote, stacklevel=_depth_of_caller())


def _depth_of_caller() -> int:
    """Return how far up the user's own line is, which is the one for Python to show."""
    frame, depth = inspect.currentframe(), 0
    while frame and frame.f_globals.get("__name__", "").startswith(("planner.", "wanhelm.")):
        frame, depth = frame.f_back, depth + 1
    return depth


def note_unknown_speeds(network: "Network", assumed: str, flag: str = "--link-speed") -> None:
    """Say what stands in for the speed of the links that have none, if there are any."""
    if lacking := sum(not link.capacity_mbps for link in network.links):
        links = count(len(network.links), "link")
        note(
            f"{network.name}: no speed is known for {lacking} of {links}, "
            f"so took {assumed}; to settle it, give {flag}, or --rate-from for a file"
        )


def record(text: str) -> None:
    """Keep a note that the user has been shown in another way."""
    for notes in _collectors.get():
        if text not in notes:
            notes.append(text)


def collected() -> list[str]:
    """Return the notes of the innermost `collecting` so far."""
    return [text for notes in _collectors.get()[-1:] for text in notes]


@contextmanager
def collecting(*, quiet: bool = False) -> Iterator[list[str]]:
    """Gather the notes that are made within, each once. With `quiet`, no one else gets them."""
    notes: list[str] = []
    others = () if quiet else _collectors.get()
    collectors, was_quiet = _collectors.set((*others, notes)), _quiet.set(quiet or _quiet.get())
    try:
        yield notes
    finally:
        _collectors.reset(collectors)
        _quiet.reset(was_quiet)
