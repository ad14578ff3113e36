"""The wire: the process that carries and delays every frame between switches and sites."""

import fcntl
import os
import socket
import struct
import time
from collections.abc import Mapping
from functools import partial

from emulation.wan.delay import Channel, DelayLine, WireHealth
from emulation.wan.namespace import Namespace
from emulation.wan.worker import Service

CONTROL_INTERFACE = "control"

_PRIORITY = 20
_MAX_FRAME = 65536
_IP_DESTINATION = slice(16, 20)
_TUNSETIFF, _TUNSETPERSIST, _TUNSETCARRIER = 0x400454CA, 0x400454CB, 0x400454E2
_IFF_TUN, _IFF_TAP, _IFF_NO_PI = 0x1, 0x2, 0x1000

LinkEnd = tuple[Namespace, str]


class Wire(Service):
    """Owns a TAP at each end of each link, and a TUN at each control address."""

    def __init__(self) -> None:
        super().__init__()
        self._line = DelayLine()
        self._links: dict[frozenset[str], list[Channel]] = {}
        self._tuns: dict[str, int] = {}
        self._paths: dict[str, dict[bytes, Channel]] = {}

    def add_link(self, link: frozenset[str], a: LinkEnd, b: LinkEnd, delay_ms: float) -> None:
        """Make a link's two interfaces and carry frames between them."""
        taps = [_open_device(*end, _IFF_TAP) for end in (a, b)]
        self._links[link] = [Channel(tap, delay_ms / 1000) for tap in reversed(taps)]
        for tap, channel in zip(taps, self._links[link], strict=True):
            self.watch(tap, partial(self._read_frame, tap, channel))

    def set_link(self, link: frozenset[str], delay_ms: float | None) -> None:
        """Give a link a delay, or with None cut it and drop the carrier at both ends."""
        for channel in self._links[link]:
            channel.delay_s = _seconds(delay_ms)
            fcntl.ioctl(channel.output, _TUNSETCARRIER, struct.pack("i", delay_ms is not None))

    def add_address(self, namespace: Namespace, address: str) -> None:
        """Make the control interface of a switch or a site."""
        tun = self._tuns[address] = _open_device(namespace, CONTROL_INTERFACE, _IFF_TUN)
        self._paths[address] = {}
        self.watch(tun, partial(self._read_packet, tun, self._paths[address]))

    def set_paths(self, site: str, delays_ms: Mapping[str, float | None]) -> None:
        """Set the delay, both ways, between a site's address and others. None cuts a path."""
        for other, delay_ms in delays_ms.items():
            for source, destination in ((site, other), (other, site)):
                channel = self._paths[source].setdefault(
                    socket.inet_aton(destination), Channel(self._tuns[destination], None)
                )
                channel.delay_s = _seconds(delay_ms)

    def health(self) -> WireHealth:
        """Sum up the deliveries so far."""
        return self._line.health()

    def run_due(self) -> float | None:
        """Deliver the frames that are due."""
        return self._line.deliver(time.monotonic, _write)

    def _read_frame(self, tap: int, channel: Channel) -> None:
        if frame := self._read(tap):
            self._line.put(channel, frame, time.monotonic())

    def _read_packet(self, tun: int, paths: Mapping[bytes, Channel]) -> None:
        packet = self._read(tun)
        if channel := paths.get(packet[_IP_DESTINATION]):
            self._line.put(channel, packet, time.monotonic())

    def _read(self, device: int) -> bytes:
        try:
            return os.read(device, _MAX_FRAME)
        except BlockingIOError:
            return b""
        except OSError:
            # Someone deleted the interface, and it would now be readable for ever.
            self.unwatch(device)
            return b""


def _open_device(namespace: Namespace, name: str, kind: int) -> int:
    # Making a device in its namespace is far quicker than moving it there.
    with namespace.entered():
        device = os.open("/dev/net/tun", os.O_RDWR | os.O_NONBLOCK)
    fcntl.ioctl(device, _TUNSETIFF, struct.pack("16sH22x", name.encode(), kind | _IFF_NO_PI))
    # Closing would remove the devices slowly, one by one; a namespace takes all its own at once.
    fcntl.ioctl(device, _TUNSETPERSIST, 1)
    return device


def _write(device: int, frame: bytes) -> None:
    try:
        os.write(device, frame)
    except OSError:
        return  # The interface was set down or deleted, and loses the frame as a real one would.


def _seconds(delay_ms: float | None) -> float | None:
    return None if delay_ms is None else delay_ms / 1000


if __name__ == "__main__":
    Wire().serve(_PRIORITY)
