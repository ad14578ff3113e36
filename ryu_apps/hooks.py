"""A working launch command and connect command, for a folder from ``wanhelm deploy``.

    python -m ryu_apps.hooks FOLDER launch start|stop SITE
    python -m ryu_apps.hooks FOLDER connect SWITCH TARGET...

Each pipes a few lines to `sh`, behind the site's or switch's `via` command, such as ssh. The leader
may repeat a call, so both do nothing the second time.
"""

import configparser
import json
import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from shlex import join, quote, split
from typing import Any

from planner.errors import WanhelmError
from ryu_apps.vsctl import connect_command


def _entry(folder: Path, section: str, node: str) -> dict[str, Any]:
    """Read without the inventory's models, whose imports would hold up every move."""
    entry: dict[str, Any] = json.loads((folder / "inventory.json").read_bytes())[section][node]
    return entry


def _config(folder: Path, site: str) -> Path:
    if site.isalnum() and (plain := folder / f"site-{site}.conf").exists():
        return plain
    from planner.plan_file import load_plan
    from ryu_apps.deploy import site_file

    return site_file(folder, load_plan(folder / "plan.json").network, site)


def launch(folder: Path, action: str, site: str) -> int:
    """Start or stop a site's ryu-manager."""
    config = _config(folder, site)
    pid_file, log = (quote(str(config.with_suffix(suffix))) for suffix in (".pid", ".log"))
    settings = configparser.ConfigParser(interpolation=None)
    settings.read(config, encoding="utf-8")
    options = split(settings.get("wanhelm", "ryu_options", fallback=""))
    program = str(Path(sys.executable).with_name("ryu-manager"))
    manager = join([program, "--config-file", str(config), *options])
    # The number in an old file may be another program's by now.
    ours = f'grep -qsaF {quote(config.name)} "/proc/$pid/cmdline"'
    running = f"pid=$(cat {pid_file} 2>/dev/null) && {ours}"
    start = f"setsid {manager} >>{log} 2>&1 </dev/null & echo $! >{pid_file}"
    scripts = {
        "start": f"if {running}; then :; else {start}; fi",
        "stop": f'if {running}; then kill -KILL "$pid"; fi',
    }
    return _run(_entry(folder, "sites", site).get("via", []), scripts[action])


def connect(folder: Path, switch: str, *targets: str) -> int:
    """Set an Open vSwitch bridge's controllers. Those that stay keep their connections."""
    entry = _entry(folder, "switches", switch)
    return _run(entry.get("via", []), connect_command(entry.get("bridge", "br0"), targets))


def _run(via: Sequence[str], script: str) -> int:
    return subprocess.run([*via, "sh"], input=os.fsencode(script), check=False).returncode


def main(arguments: Sequence[str]) -> int | str:
    """Return the exit status, or a message."""
    try:
        match arguments:
            case [folder, "launch", "start" | "stop" as action, site]:
                return launch(Path(folder).resolve(), action, site)
            case [folder, "connect", switch, *targets] if targets:
                return connect(Path(folder).resolve(), switch, *targets)
    except KeyError as error:
        return f"the inventory has no node {error}"
    except (OSError, ValueError, WanhelmError) as error:
        return str(error)
    return str(__doc__)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
