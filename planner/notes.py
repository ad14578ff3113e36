"""What was ignored or assumed after a network was read, such as the order of a matrix's nodes.

A note is a Python warning, and is also handed to whoever is collecting: a plan, or a command.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from planner.errors import InputNote
from planner.network.model import Network
from planner.wording import count

_collectors: ContextVar[tuple[list[str], ...]] = ContextVar("collectors", default=())


def note(text: str) -> None:
    """Tell the user of an assumption."""
    record(text)
    warnings.warn(text, InputNote, stacklevel=2)


def note_unknown_speeds(network: Network, assumed: str, flag: str = "--link-speed") -> None:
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
def collecting() -> Iterator[list[str]]:
    """Gather the notes that are made within, each once."""
    notes: list[str] = []
    token = _collectors.set((*_collectors.get(), notes))
    try:
        yield notes
    finally:
        _collectors.reset(token)
