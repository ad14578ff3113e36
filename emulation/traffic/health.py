"""Whether the traffic source kept up."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TrafficHealth:
    """The sender's own record, since it started.

    Attributes
    ----------
    sent
        Probes sent.
    p99_ms, max_ms
        How long after they were due.
    drops
        Probes that reached a host whose socket was full, and so wrongly count as lost.
    alive
        False once the process has gone; the other figures are then the last ones known.
    """

    sent: int = 0
    p99_ms: float = 0.0
    max_ms: float = 0.0
    drops: int = 0
    alive: bool = True
