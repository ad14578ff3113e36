"""Run a command as a user without privileges, on a machine whose /dev/net/tun has a given mode.

    unshare --mount python ordinary_user.py MODE COMMAND...

The device node, /tmp and the way to this Python are changed in the private mount alone.
"""

import os
import stat
import subprocess
import sys
from pathlib import Path

NOBODY = 65534


def cover(folder, mode):
    subprocess.run(["mount", "-t", "tmpfs", "-o", f"mode={mode}", "none", folder], check=True)


def open_the_way_to(folders):
    handles = {folder: os.open(folder, os.O_PATH) for folder in sorted(folders)}
    cover("/tmp", "1777")
    for folder, handle in handles.items():
        for parent in reversed(folder.parents):
            if parent.exists() and not parent.stat().st_mode & stat.S_IXOTH:
                cover(parent, "755")
        folder.mkdir(parents=True, exist_ok=True)
        bind = ["mount", "--no-canonicalize", "--bind", f"/proc/self/fd/{handle}", folder]
        subprocess.run(bind, pass_fds=[handle], check=True)


def main(mode, *command):
    home, device = Path.cwd(), os.stat("/dev/net/tun").st_rdev
    os.chown(home, NOBODY, NOBODY)
    checkout = Path(__file__).resolve().parents[2]
    open_the_way_to({home, checkout, Path(sys.prefix).resolve(), Path(sys.base_prefix).resolve()})
    cover("/dev/net", "755")
    os.mknod("/dev/net/tun", stat.S_IFCHR, device)
    os.chmod("/dev/net/tun", int(mode, 8))
    os.chdir(home)
    os.setgroups([])
    os.setgid(NOBODY)
    os.setuid(NOBODY)
    os.execvpe(command[0], command, {"PATH": "/usr/bin:/bin", "HOME": str(home)})


if __name__ == "__main__":
    main(*sys.argv[1:])
