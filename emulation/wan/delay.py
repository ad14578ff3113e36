"""Hold frames until they are due. Frames and the time go in, deliveries come out."""

import heapq
import itertools
import random
from collections.abc import Callable
from dataclasses import dataclass

from emulation.wan.lateness import Health, Lateness


@dataclass(slots=True)
class Channel:
    """One direction of a link or of a control path. Its delay is None while it is cut."""

    output: int
    delay_s: float | None
    loss: float = 0.0  # the chance that it loses each frame
    last_due_s: float = 0.0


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
        self.rng = random.Random(0)  # draws the losses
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
        if channel.delay_s is None or (channel.loss and self.rng.random() < channel.loss):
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

    def health(self) -> Health:
        """Sum up the deliveries so far."""
        return self._lateness.health(self._drops)
