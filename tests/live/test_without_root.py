import json
import subprocess
import sys

import pytest
import yaml

from tests.live import ordinary_user
from tests.live.support import SOUND, WANHELM, events, ring

pytestmark = [pytest.mark.live, pytest.mark.patient]


def as_a_user(folder, tun_mode, *arguments):
    command = ["unshare", "--mount", sys.executable, ordinary_user.__file__, tun_mode]
    return subprocess.run(
        [*command, *WANHELM, *arguments], cwd=folder, capture_output=True, text=True, check=False
    )


def test_an_ordinary_user_migrates_switches_and_is_told_about_the_timing(tmp_path):
    scenario = {
        "network": str(ring(tmp_path)),
        "flows_per_s": 20,
        "plan": {"sites": 2},
        "steps": [{"migrate": {"times": 4}}],
    }
    (tmp_path / "s.yaml").write_text(yaml.safe_dump(scenario))
    done = as_a_user(tmp_path, "666", "run", "s.yaml", "--out", "run")
    assert done.returncode == 0, done.stdout + done.stderr
    report = json.loads((tmp_path / "run" / "report.json").read_text())
    assert len(events(report, "migration")) >= 4
    assert report["flows"]["offered"] and report["flows"].items() >= SOUND.items()
    assert not report["machine"]["real_time"]
    assert "without real-time priority" in (tmp_path / "run" / "report.html").read_text()
    owners = {path.lstat().st_uid for path in (tmp_path / "run").rglob("*")}
    assert owners == {ordinary_user.NOBODY}


def test_doctor_names_a_closed_device(tmp_path):
    said = as_a_user(tmp_path, "600", "doctor").stdout
    assert "/dev/net/tun does not open (Permission denied)" in said
    assert "chmod 666 /dev/net/tun" in said and "Ready for live runs as root." in said
