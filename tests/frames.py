"""What a faulty host might send."""

import random
import socket
import struct


def random_frames(seed, source, targets, count):
    """Yield IPv4, ARP and other frames between known addresses, most of them damaged."""
    rng = random.Random(seed)
    for _ in range(count):
        ends = socket.inet_aton(source), socket.inet_aton(rng.choice(targets))
        payload = rng.randbytes(rng.choice([0, 3, 4, 8, 19, 20, 60]))
        protocol, fragment = rng.choice([1, 6, 17, 132]), rng.choice([0, 0, 0, 0x2000, 9])
        ipv4 = struct.pack("!BxH2xHBB2x", 0x45, 20 + len(payload), fragment, 9, protocol)
        ipv4 = b"\x08\x00" + ipv4 + b"".join(ends) + payload
        arp = bytes.fromhex("0806 0001 0800 0604 0001") + b"".join(bytes(6) + ip for ip in ends)
        body = rng.choice([ipv4, ipv4, ipv4, arp, b"\x81\x00\x00\x05" + ipv4, rng.randbytes(40)])
        frame = bytearray(rng.randbytes(12) + body)
        for _ in range(rng.choice([0, 1, 1, 3])):
            frame[rng.randrange(12, 26)] = rng.choice([0, 0x4F, 0xFF, rng.randrange(256)])
        yield bytes(frame[: rng.choice([len(frame), rng.randint(14, len(frame))])])
