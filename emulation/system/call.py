"""One request to a running system's socket."""

import json
import socket
from typing import Any


def call(address: str, command: str, *arguments: Any) -> dict[str, Any]:
    """Return the answer, which has either a `result`, or an `error` and its `kind`.

    A result may be a socket, which is how one gets out of the sandbox's network.
    """
    with socket.socket(socket.AF_UNIX) as connection:
        connection.connect(address)
        connection.sendall(json.dumps([command, *arguments]).encode() + b"\n")
        line, descriptors, _, _ = socket.recv_fds(connection, 1, 1)
        with connection.makefile("rb") as answers:
            line += answers.readline()
    answer: dict[str, Any] = json.loads(line or '{"error": "the system stopped"}')
    return {"result": socket.socket(fileno=descriptors[0])} if descriptors else answer
