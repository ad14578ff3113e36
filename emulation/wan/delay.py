"""Hold frames until they are due. Frames and the time go in, deliveries come out."""

import heapq
import itertools
from collections.abc import Callable
from dataclasses import dataclass

from emulation.wan.lateness import Lateness


@dataclass(slots=True)
class Channel:
    """One direction of a link or of a control path. Its delay is None while it is cut."""

    output: int
    delay_s: float | None
    last_due_s: float = 0.0


@dataclass(frozen=True)
class WireHealth:
    """Whether the wire kept up, since it started.

    Attributes
    ----------
    frames
        Frames delivered.
    p50_ms, p99_ms, max_ms
        How long after they were due.
    drops
        Frames lost because the wire was full. Those lost to a cut are not counted.
    alive
        False once the process has gone; the other figures are then the last ones known.
    """

    frames: int = 0
    p50_ms: float = 0.0
    p99_ms: float = 0.0
    max_ms: float = 0.0
    drops: int = 0
    alive: bool = True


class DelayLine:
    """The frames in flight on all channels.

    Examples
    --------
    >>> line = DelayLine()
    >>> line.put(Channel(output=7, delay_s=0.5), b"frame", now_s=1.0)
    >>> line.deliver(lambda: 1.2, print)
    1.5
    >>> line.deliver(lambda: 1.5, print)
    7 b'frame'
    """

    def __init__(self, limit: int = 100_000) -> None:
        self._limit = limit
        self._heap: list[tuple[float, int, Channel, bytes]] = []
        self._order = itertools.count()
        self._lateness = Lateness()
        self._drops = 0

    def put(self, channel: Channel, frame: bytes, now_s: float) -> None:
        """Send a frame into a channel."""
        self.put_until(channel, frame, now_s + (channel.delay_s or 0.0))

    def put_until(self, channel: Channel, frame: bytes, due_s: float) -> None:
        """Send a frame whose time of arrival has been worked out elsewhere."""
        if channel.delay_s is None:
            return
        if len(self._heap) >= self._limit:
            self._drops += 1
            return
        # When a path gets shorter, new frames wait for the old: TCP takes reordering for loss.
        channel.last_due_s = max(channel.last_due_s, due_s)
        heapq.heappush(self._heap, (channel.last_due_s, next(self._order), channel, frame))

    def deliver(
        self, clock: Callable[[], float], write: Callable[[int, bytes], object]
    ) -> float | None:
        """Write every frame that is due to its output; return when the next one is."""
        while self._heap:
            late_s = clock() - self._heap[0][0]
            if late_s < 0:
                return self._heap[0][0]
            _, _, channel, frame = heapq.heappop(self._heap)
            if channel.delay_s is not None:
                write(channel.output, frame)
                self._lateness.add(late_s)
        return None

    def health(self) -> WireHealth:
        """Sum up the deliveries so far."""
        late = self._lateness
        return WireHealth(
            late.count, late.quantile_ms(0.5), late.quantile_ms(0.99), late.max_ms, self._drops
        )
