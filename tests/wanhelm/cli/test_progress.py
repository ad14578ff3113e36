import json
import signal
import subprocess
import sys

# Says when the search has a plan, then lets HiGHS work on a proof that would take hours.
SCRIPT = """
import sys
from planner.solving.deadline import Deadline
from wanhelm.cli.main import main
Deadline.report = lambda *_: print("searching", file=sys.stderr, flush=True)
main(sys.argv[1:])
"""


def test_ctrl_c_returns_the_best_plan_so_far(tmp_path):
    loads = "\n".join(f"{node},{100 + node**1.5:.6f}" for node in range(100))
    (tmp_path / "loads.csv").write_text(loads)
    line = "plan assign gabriel/100/0 --sites 1,2,3,4,5,6,7,8,9,10,11,12 --load loads.csv"
    command = [sys.executable, "-c", SCRIPT, *line.split(), "--method", "exact", "--json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*command, "--time-limit", "inf"], cwd=tmp_path, **pipes) as process:
        try:
            assert "searching\n" in process.stderr
            process.send_signal(signal.SIGINT)
            out, err = process.communicate(timeout=60)
        finally:
            process.kill()
    plan = json.loads(out)
    assert process.returncode == 0 and "best plan so far" in err
    assert not plan["optimal"] and plan["bound"] < plan["objective"]
