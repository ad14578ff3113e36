"""One request to a running system's socket.

Run as a script, this is the controllers' launch and connect hook. It imports only the standard
library, so that it starts in milliseconds.
"""

import json
import socket
import sys
from typing import Any


def call(address: str, command: str, *arguments: Any) -> dict[str, Any]:
    """Return the answer, which has either a `result`, or an `error` and its `kind`."""
    with socket.socket(socket.AF_UNIX) as connection:
        connection.connect(address)
        connection.sendall(json.dumps([command, *arguments]).encode() + b"\n")
        with connection.makefile("rb") as answers:
            line = answers.readline()
    answer: dict[str, Any] = json.loads(line or '{"error": "the system stopped"}')
    return answer


if __name__ == "__main__":
    sys.exit(call(*sys.argv[1:]).get("error"))
