"""Random fault schedules. benchmarks/schedules.py plays 10,000."""

from ryu_apps.protocol.actions import Role
from ryu_apps.protocol.switch import SwitchControl
from tests.ryu_apps.simulation.schedules import play


def test_no_schedule_breaks_a_promise():
    assert {seed: broken for seed in range(300) if (broken := play(seed))} == {}


def some_schedule_has(words, **options):
    return any(words in promise for seed in range(300) for promise in play(seed, **options))


def test_without_the_switchs_fence_stale_masters_write():
    assert some_schedule_has("not the master", fenced=False)


def test_a_target_that_wrote_while_equal_would_be_caught(monkeypatch):
    claim = SwitchControl._claim

    def hasty(control):
        if control.role is Role.EQUAL:
            control._send_marker(1)
        claim(control)

    monkeypatch.setattr(SwitchControl, "_claim", hasty)
    assert some_schedule_has("not the master")
