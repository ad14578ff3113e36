import pytest

from planner.errors import SetupError
from tests.machine import ready_machine
from wanhelm.install.system import install_programs


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """Lacks ethtool, and has an apt that finds it only once its lists are there."""
    machine = ready_machine(tmp_path, monkeypatch)
    machine.remove("ethtool")
    machine.borrow("cp", "env", "true")
    machine.add("sudo", 'exec "$@"')
    machine.add("dpkg-query", "exit 1")
    machine.add(
        "apt-get",
        f"""cd "{machine.bin}"
        [ "$DEBIAN_FRONTEND" = noninteractive ] || exit 1
        case "$*" in *update) : >lists; exit ;; esac
        [ -e lists ] || {{ echo E: Unable to locate package; exit 100; }}
        cp ping ethtool""",
    )
    return machine


def apt_actions(machine):
    return [call.split()[3] for call in machine.calls("apt-get")]


def test_only_the_missing_package_is_installed_and_only_once(machine):
    (machine.bin / "lists").touch()
    assert install_programs(print)
    assert not install_programs(print)
    [call] = machine.calls("apt-get")
    assert call.endswith("install --yes --no-install-recommends ethtool")
    assert machine.calls("sudo") == []


def test_stale_lists_are_updated(machine):
    assert install_programs(print)
    assert apt_actions(machine) == ["install", "update", "install"]


def test_a_user_needs_sudo_only_while_something_is_missing(machine, monkeypatch):
    monkeypatch.setattr("os.geteuid", lambda: 1000)
    assert install_programs(print)
    assert sum("apt-get" in call for call in machine.calls("sudo")) == 3
    (machine.bin / "sudo").unlink()
    assert not install_programs(print)


@pytest.mark.parametrize(
    ("program", "script", "words"),
    [
        ("apt-get", None, "counterparts of Debian's ethtool"),
        ("apt-get", "echo E: disk full; exit 100", "E: disk full\nMend what apt reports"),
        ("sudo", None, "As root, run `apt-get install ethtool`"),
        ("sudo", "echo not in sudoers; exit 1", "not in sudoers\nAs root, run"),
        ("dpkg-query", "printf installed", "PATH does not lead to ethtool"),
    ],
)
def test_failures_say_what_to_do(machine, monkeypatch, program, script, words):
    monkeypatch.setattr("os.geteuid", lambda: 1000)
    if script is None:
        (machine.bin / program).unlink()
    else:
        machine.add(program, script)
    with pytest.raises(SetupError, match=words):
        install_programs(print)


@pytest.mark.parametrize(("system", "asked"), [("ubuntu", False), ("debian", True)])
def test_apt_is_not_asked_for_chromium_where_that_is_a_snap(machine, monkeypatch, system, asked):
    monkeypatch.setattr("platform.freedesktop_os_release", lambda: {"ID": system})
    machine.add(
        "apt-get",
        f"""cd "{machine.bin}"; cp ping ethtool; cp ping etcd
        case "$*" in *chromium*) [ {system} = debian ] || exit 100; cp ping chromium ;; esac""",
    )
    said = []
    assert install_programs(said.append, ["etcd", "chromium"])
    [call] = machine.calls("apt-get")
    assert "etcd-server" in call and ("chromium" in call) is asked
    assert any("only as a snap" in line for line in said) is not asked
