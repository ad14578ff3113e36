"""The script and the notebook in examples/, each in a folder outside the checkout."""

import base64
import json
import subprocess
import sys

import nbformat
import pytest
from nbclient import NotebookClient

from tests.manual import ROOT

pytestmark = [pytest.mark.live, pytest.mark.patient]
PNG = b"\x89PNG"


def test_the_script_plots_ping_and_iperf_through_a_migration_and_a_kill(tmp_path):
    script = ROOT / "examples/ping_and_iperf.py"
    assert len(script.read_text().splitlines()) < 30
    plotted = (
        "[[list(map(float, line.get_xdata())) for line in x.lines] for x in found['figure'].axes]"
    )
    code = f"import runpy, sys; found = runpy.run_path(sys.argv[1]); print({plotted})"
    done = subprocess.run(
        [sys.executable, "-c", code, script],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=300,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    for samples_s, (migration_s, _), (kill_s, _) in json.loads(done.stdout):
        assert samples_s[0] < migration_s < kill_s and len(samples_s) >= 10
    assert (tmp_path / "ping_and_iperf.png").read_bytes().startswith(PNG)


def test_the_notebook_runs_and_its_plan_and_report_draw_themselves(tmp_path):
    notebook = nbformat.read(ROOT / "examples/failover.ipynb", as_version=4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    plan, pings, failover, plot, report = (
        cell.outputs[-1] for cell in notebook.cells if cell.cell_type == "code"
    )
    for picture in (plan, plot):
        assert base64.b64decode(picture.data["image/png"]).startswith(PNG)
    assert "0 of 30 pings were lost" in "".join(x.text for x in notebook.cells[3].outputs)
    assert pings.name == failover.name == "stdout"
    assert report.data["text/plain"].endswith("passed>")
    assert report.data["text/html"].startswith("<iframe") and "&lt;svg" in report.data["text/html"]
