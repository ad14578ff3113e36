"""The ``ovs-vsctl`` commands that set a bridge up."""

import json
from collections.abc import Sequence
from shlex import join

_VSCTL = ["ovs-vsctl", "--timeout=10"]


def connect_command(bridge: str, targets: Sequence[str]) -> str:
    """Return the line that sets a bridge's controllers. Those that stay keep their connections."""
    return " ".join(map(join, [_VSCTL, *_controllers(bridge, targets)])) + " >/dev/null"


def setup_script(title: str, bridge: str, datapath_id: int, targets: Sequence[str]) -> str:
    """Return a shell script with all of a bridge's settings. A second run changes nothing."""
    settings = [
        f"other-config:datapath-id={datapath_id:016x}",
        "fail_mode=secure",
        "other-config:disable-in-band=true",
    ]
    parts = [
        _VSCTL,
        ["--", "set", "Bridge", bridge, *settings],
        # Version 1.0 is what ovs-ofctl speaks unless told otherwise.
        ["--", "add", "Bridge", bridge, "protocols", "OpenFlow10,OpenFlow13"],
        *_controllers(bridge, targets),
    ]
    lines = [
        "#!/bin/sh",
        f"# The switch at {json.dumps(title)}. Run this on its machine, as root.",
        "# Without fail_mode and disable-in-band the bridge floods by itself, and a ring storms.",
        "set -e",
    ]
    if any(target.startswith("ssl:") for target in targets):
        remedy = "first give this switch its certificate: ovs-vsctl set-ssl KEY CERT CA"
        lines.append(f'[ -n "$({join(_VSCTL)} get-ssl)" ] || {{ echo "{remedy}" >&2; exit 2; }}')
    return "\n".join([*lines, " \\\n    ".join(map(join, parts)) + " >/dev/null\n"])


def _controllers(bridge: str, targets: Sequence[str]) -> list[list[str]]:
    rows = ",".join(f"@c{number}" for number in range(len(targets)))
    parts = [["--", "set", "Bridge", bridge, f"controller={rows}"]]
    for number, target in enumerate(targets):
        # By default a switch waits up to 8 s before it calls a controller again.
        row = [f"target={json.dumps(target)}", "max_backoff=1000", "connection_mode=out-of-band"]
        parts.append(["--", f"--id=@c{number}", "create", "Controller", *row])
    return parts
