"""What live runs need of the machine, whether it is there, and how to get it."""

import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from planner.errors import SetupError

# Each program, with the Debian package that holds it.
PROGRAMS = {
    "ovs-vswitchd": "openvswitch-switch",
    "ovsdb-server": "openvswitch-switch",
    "ovsdb-tool": "openvswitch-switch",
    "ovs-vsctl": "openvswitch-switch",
    "mnexec": "mininet",
    "ifconfig": "net-tools",
    "ip": "iproute2",
    "ethtool": "ethtool",
    "ping": "iputils-ping",
    "unshare": "util-linux",
}
# What only some uses need.
EXTRAS = {"etcd": "etcd-server", "chromium": "chromium", "tshark": "tshark", "openssl": "openssl"}
ROOT = "root"
TUN = Path("/dev/net/tun")

_SETUP = "Run `wanhelm setup`."
_PRIVILEGED = "Start a container with --privileged."
# Debian leaves these out of a user's path; sudo and the sandbox put them back.
_SBIN = {"/usr/bin": "/usr/sbin", "/bin": "/sbin"}
_LAUNCHER_MARK = b"`wanhelm setup` installs a copy of this file"
_TRIAL_TIMEOUT_S = 60


@dataclass(frozen=True)
class Finding:
    """One requirement: what was found, and if that is not enough, what to do."""

    name: str
    ok: bool
    detail: str
    remedy: str | None = None


def ryu_manager() -> Path:
    """Return where this Python environment keeps `ryu-manager`, activated or not."""
    return Path(sysconfig.get_path("scripts")) / "ryu-manager"


def find_program(name: str) -> str | None:
    """Return a program's path, from PATH or the sbin folder beside a system folder on it."""
    folders = os.get_exec_path()
    folders += [_SBIN[folder] for folder in folders if folder in _SBIN]
    return shutil.which(name, path=os.pathsep.join(folders))


def missing_packages(also: Iterable[str] = ()) -> list[str]:
    """Return the Debian packages of the programs that cannot be found."""
    wanted = PROGRAMS | {name: EXTRAS[name] for name in also}
    return sorted({package for name, package in wanted.items() if not find_program(name)})


def check_ryu(*, thorough: bool = True) -> Finding:
    """Check that `ryu-manager` starts.

    Starting it takes about a second, so unless `thorough`, one from `wanhelm setup` is trusted.
    """
    manager = ryu_manager()
    if not manager.is_file() or importlib.util.find_spec("ryu") is None:
        return Finding("Ryu", False, "Ryu is not installed in this Python environment", _SETUP)
    trusted = not thorough and _LAUNCHER_MARK in manager.read_bytes()
    if not trusted and (failure := _failure_of(str(manager), "--version")):
        return Finding("Ryu", False, f"{manager} does not start ({failure})", _SETUP)
    return Finding("Ryu", True, str(manager))


def examine(*, thorough: bool = True) -> list[Finding]:
    """Check every requirement of live runs. Only root can try making namespaces.

    Examples
    --------
    >>> examine(thorough=False)[0].name
    'Linux'
    """
    if not sys.platform.startswith("linux"):
        remedy = "Use Debian or Ubuntu, in a virtual machine if need be; planning works here."
        return [Finding("Linux", False, f"this system is {sys.platform}, not Linux", remedy)]
    findings = [Finding("Linux", True, os.uname().release), _check_root(), _check_tun()]
    if os.geteuid() == 0 and (unshare := find_program("unshare")):
        findings.append(_check_namespaces(unshare))
    findings += [_check_program(name) for name in PROGRAMS]
    return [*findings, _check_mininet(), check_ryu(thorough=thorough)]


def require_live(also: Iterable[str] = ()) -> None:
    """Make sure that a live run can start.

    Raises
    ------
    SetupError
        With every cause and its remedy, in one message.
    """
    causes: dict[str | None, list[str]] = {}
    for finding in examine(thorough=False):
        if not finding.ok:
            causes.setdefault(finding.remedy, []).append(finding.detail)
    for name in also:
        if not find_program(name):
            causes[f"Run `wanhelm setup --also {name}`."] = [f"{name} is missing"]
    if causes:
        parts = [f"{'; '.join(dict.fromkeys(found))}. {remedy}" for remedy, found in causes.items()]
        raise SetupError("Cannot run live: " + " Also, ".join(parts))


def _check_root() -> Finding:
    if os.geteuid() == 0:
        return Finding(ROOT, True, "this user is root")
    # sudo resets PATH, so a bare `sudo wanhelm` would not find a virtual environment's command.
    command = shlex.quote(str(ryu_manager().with_name("wanhelm")))
    detail = "making network namespaces needs root"
    return Finding(ROOT, False, detail, f"Use `sudo {command} ...`.")


def _check_tun() -> Finding:
    remedy = f"Run `sudo modprobe tun`. {_PRIVILEGED}"
    if not TUN.is_char_device():
        return Finding("TUN/TAP", False, f"{TUN} is missing", remedy)
    if os.geteuid() == 0:
        try:
            os.close(os.open(TUN, os.O_RDWR))
        except OSError as error:
            return Finding("TUN/TAP", False, f"{TUN} does not open ({error.strerror})", remedy)
    return Finding("TUN/TAP", True, str(TUN))


def _check_namespaces(unshare: str) -> Finding:
    flags = ("--net", "--mount", "--pid", "--fork", "--mount-proc")
    if failure := _failure_of(unshare, *flags, "/bin/sh", "-c", ":"):
        detail = f"this machine refuses to make namespaces ({failure})"
        return Finding("namespaces", False, detail, _PRIVILEGED)
    return Finding("namespaces", True, "network, mount and process")


def _check_program(name: str) -> Finding:
    if path := find_program(name):
        return Finding(name, True, path)
    package = PROGRAMS[name]
    subject = "Open vSwitch" if package == "openvswitch-switch" else name
    return Finding(name, False, f"{subject} is missing (package {package})", _SETUP)


def _check_mininet() -> Finding:
    spec = importlib.util.find_spec("mininet")
    if spec is None or spec.origin is None:
        return Finding("Mininet", False, "the Mininet library is missing", _SETUP)
    return Finding("Mininet", True, str(Path(spec.origin).parent))


def _failure_of(*command: str) -> str | None:
    """Run a command; if it fails, return its last words."""
    try:
        trial = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_TRIAL_TIMEOUT_S,
            check=False,
        )
    except OSError as error:
        return error.strerror
    except subprocess.TimeoutExpired:
        return f"no answer in {_TRIAL_TIMEOUT_S} s"
    if trial.returncode == 0:
        return None
    return trial.stderr.strip().rpartition("\n")[2] or f"exit code {trial.returncode}"
