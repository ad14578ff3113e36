"""One switch's packet-ins: their positions, and the window of those not yet confirmed."""

from collections import deque
from typing import Any

from ryu_apps.protocol.marker import Marker, Position

WINDOW_PACKETS = 2048
_BEFORE_ANY_MARKER = Position()


class PacketStream:
    """Positions are counted from markers, so all controllers give a packet-in the same one."""

    def __init__(self) -> None:
        self.confirmed = _BEFORE_ANY_MARKER
        self.served = _BEFORE_ANY_MARKER
        self._next = _BEFORE_ANY_MARKER
        self._window: deque[tuple[Position, float, Any]] = deque(maxlen=WINDOW_PACKETS)

    def stamp(self) -> Position:
        """Return the position of a packet-in that has just arrived."""
        position = self._next
        self._next = _after(position)
        return position

    def on_marker(self, marker: Marker) -> None:
        """Count from this marker on, and forget what it confirms."""
        self._next = marker.position
        self.confirm(marker.confirmed)

    def confirm(self, position: Position) -> None:
        """Forget the packet-ins before a position."""
        self.confirmed = max(self.confirmed, position)
        while self._window and self._window[0][0] < self.confirmed:
            self._window.popleft()

    def on_packet_served(self, position: Position) -> None:
        """Note that a packet-in has left the controller's queue."""
        self.served = _after(position)

    def keep(self, now: float, position: Position, packet: Any) -> None:
        """Hold a packet-in until it is confirmed."""
        self._window.append((position, now, packet))

    def unconfirmed(self, since: float) -> list[Any]:
        """Return the packet-ins in the window that arrived after `since`."""
        return [packet for _, at, packet in self._window if at >= since]


def _after(position: Position) -> Position:
    # Controllers connect at different times, so counts made before any marker do not compare.
    if position == _BEFORE_ANY_MARKER:
        return position
    return Position(position.generation, position.sequence, position.offset + 1)
