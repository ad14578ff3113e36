"""What is known about one probe."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Probe:
    """One UDP packet, the first and only one of its flow.

    Attributes
    ----------
    number
        Counts from 0 over all sources, in the order of sending.
    source, destination
        The nodes of its two hosts.
    sent_s
        When it left, on the clock of `time.monotonic`.
    arrivals_s
        When each copy reached the destination: none if it is lost or still on its way, and
        more than one if it was duplicated.
    """

    number: int
    source: str
    destination: str
    sent_s: float
    arrivals_s: tuple[float, ...]
