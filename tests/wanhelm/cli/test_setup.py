import json

import pytest
from click.testing import CliRunner

from tests.machine import ready_machine
from wanhelm.cli.setup import doctor, setup


@pytest.fixture
def machine(tmp_path, monkeypatch):
    machine = ready_machine(tmp_path, monkeypatch)
    monkeypatch.setattr("sys.executable", str(machine.add("python3")))
    return machine


def test_doctor_names_what_is_missing_and_the_remedy_once(machine):
    machine.remove("openvswitch-switch")
    result = CliRunner().invoke(doctor)
    assert result.exit_code == 2
    assert "missing  ovs-vswitchd" in result.stdout
    assert result.stdout.count("wanhelm setup") == 1


def test_doctor_prints_one_json_object(machine):
    machine.remove("mininet")
    result = CliRunner().invoke(doctor, ["--json"])
    report = json.loads(result.stdout)
    assert (result.exit_code, report["ready"]) == (2, False)
    assert [check for check in report["checks"] if not check["ok"]] == [
        {
            "name": "mnexec",
            "ok": False,
            "detail": "mnexec is missing (package mininet)",
            "remedy": "Run `wanhelm setup`.",
        }
    ]


def test_doctor_passes_a_user_who_only_needs_sudo(machine, monkeypatch):
    monkeypatch.setattr("os.geteuid", lambda: 1000)
    machine.add("unshare", "exit 1")
    result = CliRunner().invoke(doctor)
    assert result.exit_code == 0
    assert "sudo" in result.stdout


def test_setup_has_nothing_to_do_the_second_time(machine):
    assert CliRunner().invoke(setup).stdout == "Installed what live runs need.\n"
    assert CliRunner().invoke(setup).output == "Nothing to install.\n"
    quiet = CliRunner().invoke(setup, ["--quiet"])
    assert (quiet.exit_code, quiet.output) == (0, "")


def test_setup_warns_of_what_it_cannot_install(machine):
    machine.add("unshare", "exit 1")
    result = CliRunner().invoke(setup)
    assert result.exit_code == 0
    assert "--privileged" in result.stderr
