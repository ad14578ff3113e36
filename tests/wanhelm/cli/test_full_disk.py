import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    "line", ["plan median Abilene --controllers 2", "show Nowhere --json", "--help"]
)
def test_output_to_a_full_disk_ends_in_one_line(line):
    with open("/dev/full", "w") as full:
        command = [sys.executable, "-m", "wanhelm", *line.split()]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True, check=False)
    assert done.returncode == 2 and "Traceback" not in done.stderr
    assert done.stderr.endswith("Error: cannot write the output: No space left on device\n")
