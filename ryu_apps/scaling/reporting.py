"""A controller's report of its roles and its load."""

from ryu_apps.protocol.actions import Role
from ryu_apps.protocol.controller import Controller
from ryu_apps.protocol.meter import WINDOWS_S
from ryu_apps.settings import MonitorSettings
from ryu_apps.store.records import AlarmReport, Report, SwitchReport


def describe_controller(
    controller: Controller, settings: MonitorSettings, now: float, unix_now: float
) -> Report:
    """Return what the protocol knows. `now` is on the protocol's clock."""
    switches = {}
    for switch, control in controller.audible().items():
        meter = controller.meters[switch]
        windows = WINDOWS_S if settings.fast and control.role is Role.MASTER else ()
        switches[switch] = SwitchReport(
            role=control.role.name.lower(),
            generation=control.role_generation,
            rate=round(meter.rate(now, settings.window_s), 2),
            bundles=control.bundles,
            rates={window_s: round(meter.rate(now, window_s), 2) for window_s in windows},
        )
    alarm, offset_s = None, unix_now - now
    if raised := controller.overload.alarm:
        alarm = AlarmReport(since=raised.since + offset_s, raised_at=raised.raised_at + offset_s)
    return Report(
        at=unix_now,
        revision=controller.revision,
        waiting=controller.queue.packets,
        dropped=controller.queue.dropped,
        unrecovered=controller.unrecovered,
        alarm=alarm,
        switches=switches,
    )
