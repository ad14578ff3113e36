"""A pcap file of the OpenFlow packets, each at the moment that it leaves or reaches its switch."""

import struct
import time
from typing import BinaryIO

_RAW_IP = 101
_MOST_BYTES = 65535


class Capture:
    """Takes whole IP packets."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        file.write(struct.pack("=IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, _MOST_BYTES, _RAW_IP))

    def add(self, packet: bytes) -> None:
        """Write a packet with the present time."""
        seconds, microseconds = divmod(time.time_ns() // 1000, 1_000_000)
        self._file.write(struct.pack("=4I", seconds, microseconds, *[len(packet)] * 2) + packet)

    def close(self) -> None:
        """Finish the file."""
        self._file.close()
