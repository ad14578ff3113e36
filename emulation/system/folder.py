"""The folder that holds everything about one run."""

import os
import time
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from urllib.parse import quote

from planner.errors import InputError


@dataclass(frozen=True)
class RunFolder:
    """The names of a run's files."""

    root: Path

    @classmethod
    def create(cls, wanted: Path | None, name: str) -> "RunFolder":
        """Make the folder `wanted`, which must be new or empty, or else a new one under runs/."""
        try:
            root = _claim(wanted) if wanted else _claim_new(name)
            for part in ("config", "logs", "plans", "samples"):
                (root / part).mkdir()
        except OSError as error:
            raise InputError(f"cannot write {error.filename}: {error.strerror}") from None
        return cls(root.resolve())

    @property
    def scenario(self) -> Path:
        """The scenario as it was run."""
        return self.root / "scenario.yaml"

    @property
    def report(self) -> Path:
        """The result."""
        return self.root / "report.json"

    @property
    def page(self) -> Path:
        """The result, for people."""
        return self.root / "report.html"

    @property
    def error(self) -> Path:
        """Why the run has no report."""
        return self.root / "error.txt"

    @property
    def events(self) -> Path:
        """The events, one JSON object a line."""
        return self.root / "events.jsonl"

    @property
    def store(self) -> Path:
        """The controllers' store."""
        return self.root / "store.sqlite"

    @property
    def config(self) -> Path:
        """The controllers' config files and inventory."""
        return self.root / "config"

    @property
    def secret(self) -> Path:
        """The secret that the controllers share."""
        return self.config / "secret"

    @property
    def logs(self) -> Path:
        """The logs of controllers and switches."""
        return self.root / "logs"

    @property
    def capture(self) -> Path:
        """The OpenFlow packets, for Wireshark."""
        return self.root / "openflow.pcap"

    @property
    def given_plan(self) -> Path:
        """The plan as it was made, before it was fitted to the run's traffic."""
        return self.root / "given-plan.json"

    def baseline(self, method: str) -> "RunFolder":
        """Return the folder of the same run with another method's plan."""
        return RunFolder(self.root / "baselines" / quote(method, safe=":")[-200:])

    def plan(self, number: int) -> Path:
        """Return the file of the run's `number`-th plan, from 1."""
        return self.root / "plans" / f"{number:03}.json"

    def samples(self, name: str) -> Path:
        """Return a CSV file of samples."""
        return self.root / "samples" / f"{name}.csv"

    def hand_back(self) -> None:
        """Give the files to the user who ran sudo."""
        if "SUDO_UID" not in os.environ:
            return
        owner = int(os.environ["SUDO_UID"]), int(os.environ.get("SUDO_GID", "-1"))
        runs = Path("runs").resolve()
        for path in [
            self.root,
            *self.root.rglob("*"),
            *([runs] if self.root.parent == runs else []),
        ]:
            os.chown(path, *owner, follow_symlinks=False)


def _claim(root: Path) -> Path:
    root.mkdir(parents=True, exist_ok=True)
    if any(root.iterdir()):
        raise InputError(f"{root} is not empty; give --out a new folder, so that nothing is lost")
    return root


def _claim_new(name: str) -> Path:
    stem = f"{name}-{time.strftime('%Y%m%d-%H%M%S')}"
    for attempt in count(1):
        root = Path("runs", stem if attempt == 1 else f"{stem}-{attempt}")
        try:
            root.mkdir(parents=True)
        except FileExistsError:
            if not root.parent.is_dir():
                raise
        else:
            break
    return root
