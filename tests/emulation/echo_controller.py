"""The least OpenFlow 1.3 controller: it takes a role, then prints the round trip of echoes."""

import contextlib
import json
import os
import socket
import struct
import sys
import threading
import time

PORT = 6653
HEADER = struct.Struct("!BBHI")
HELLO, ECHO_REQUEST, ECHO_REPLY, ROLE_REQUEST = 0, 2, 3, 24
ROLES = {"equal": 1, "master": 2, "slave": 3}


def message(kind, body=b""):
    return HEADER.pack(4, kind, HEADER.size + len(body), 0) + body


def serve(switch, peer, role):
    switch.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    with switch, switch.makefile("rb") as stream, contextlib.suppress(OSError, struct.error):
        switch.sendall(message(HELLO) + message(ROLE_REQUEST, struct.pack("!I4xQ", ROLES[role], 1)))
        while True:
            sent_s, kind = time.monotonic(), None
            switch.sendall(message(ECHO_REQUEST))
            while kind != ECHO_REPLY:
                _, kind, length, _ = HEADER.unpack(stream.read(HEADER.size))
                stream.read(length - HEADER.size)
            echo = {"peer": peer, "sent_s": sent_s, "rtt_ms": (time.monotonic() - sent_s) * 1000}
            os.write(1, json.dumps(echo).encode() + b"\n")
            time.sleep(0.01)


if __name__ == "__main__":
    server = socket.create_server(("", PORT))
    while True:
        threading.Thread(target=serve, args=(*server.accept(), sys.argv[1])).start()
