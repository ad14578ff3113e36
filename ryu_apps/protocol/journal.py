"""The account of how a controller came to own a switch, for the event log."""

from dataclasses import dataclass, field
from typing import Any

from ryu_apps.events import Migration, Takeover
from ryu_apps.protocol.actions import Record
from ryu_apps.protocol.watch import Vacancy


@dataclass
class Acquisition:
    """A migration, or a takeover if there is a `vacancy`."""

    switch: str
    source: str | None
    target: str
    vacancy: Vacancy | None
    started: float
    patience_s: float | None = None  # with a silent source
    phase_ends: dict[str, float] = field(default_factory=dict)

    def reach(self, phase: str, now: float) -> None:
        """Note the end of a migration phase, as the target sees it."""
        self.phase_ends.setdefault(phase, now)

    def finish(self, now: float, replayed: int, unrecovered: int) -> list[Record]:
        """Return the event; a switch's first master is none."""
        if self.vacancy is Vacancy.UNCLAIMED:
            return []
        details: dict[str, Any] = {
            "switch": self.switch,
            "source": self.source,
            "target": self.target,
            "replayed": replayed,
            "unrecovered": unrecovered,
            "duration_ms": _ms(now - self.started),
        }
        if self.patience_s is not None:
            details["patience_ms"] = _ms(self.patience_s)
        if self.vacancy:
            return [Record(Takeover(**details, reason=self.vacancy.value))]
        self.reach("master", now)
        starts = [self.started, *self.phase_ends.values()]
        phases = zip(self.phase_ends.items(), starts, strict=False)
        details["phases_ms"] = {phase: _ms(end - start) for (phase, end), start in phases}
        return [Record(Migration(**details))]


def _ms(seconds: float) -> float:
    return round(seconds * 1000, 3)
