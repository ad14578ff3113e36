"""A run whose disk fills up for a while, in a folder with an awkward name."""

import contextlib
import json
import subprocess

import pytest

from tests.live.support import ring, up, wanhelm
from tests.waiting import wait_until

pytestmark = [pytest.mark.live, pytest.mark.patient]


@pytest.fixture
def disk(tmp_path):
    (folder := tmp_path / "v1 $x \\$y").mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=8m", "none", folder], check=True)
    yield folder
    subprocess.run(["umount", "--lazy", folder], check=True)


def test_the_disk_is_named_and_the_gap_is_reported(disk, tmp_path):
    (tmp_path / "run").symlink_to(disk)  # so that the terminal's output is on another disk

    def status():
        return json.loads(wanhelm("status", "--run", disk, "--json").stdout)

    with up(tmp_path / "run", ring(tmp_path)) as system:
        with contextlib.suppress(OSError), (disk / "filler").open("wb", buffering=0) as filler:
            while True:
                filler.write(bytes(4096))
        error = wait_until(lambda: status().get("error"), 60)
        assert error == f"the disk that holds {disk}/store.sqlite is full"
        system.type("traffic 10")
        (disk / "filler").unlink()
        wait_until(lambda: status().get("pending") == [], 60)
        system.process.stdin.close()
        system.process.wait(120)
    report = json.loads((disk / "report.json").read_text())
    assert not report["passed"] and "Traceback" not in system.output()
    (gap,) = report["problems"]
    assert gap.startswith("loads and round trips are missing from") and gap.endswith(error)
    written = [json.loads(line) for line in (disk / "events.jsonl").read_text().splitlines()]
    assert len(written) == len(report["events"])
    assert any(event.get("flows_per_s") for event in written)
