"""Ryu app: measure load and latency, and as leader keep the plan fit for them.

The logic is in `ryu_apps.scaling`.
"""

import contextlib
import mmap
import struct
import time
from collections import deque
from pathlib import Path
from typing import Any, ClassVar

from ryu.base import app_manager
from ryu.controller import ofp_event
from ryu.controller.handler import DEAD_DISPATCHER, MAIN_DISPATCHER, set_ev_cls
from ryu.ofproto import ofproto_v1_3 as ofp

from ryu_apps import green
from ryu_apps.metrics import serve_metrics
from ryu_apps.openflow import encode
from ryu_apps.protocol.messages import Overloaded
from ryu_apps.refusals import Refusals
from ryu_apps.scaling.leader import Leader
from ryu_apps.scaling.reporting import describe_controller
from ryu_apps.site import Site, ending_on_error
from ryu_apps.store.base import StoreError
from ryu_apps.store.records import Report

app_manager.require_app("ryu_apps.mastership")

_REPORT_S = 0.5
_SHORTEST_REPORT_GAP_S = 0.02
_ECHOES_KEPT = 10
_ECHO = struct.Struct("!7sd")
_ECHO_TAG = b"wanhelm"


class Monitor(app_manager.RyuApp):
    """Publishes this controller's report, and runs the leader's work when it holds the lease."""

    OFP_VERSIONS: ClassVar = [ofp.OFP_VERSION]
    _CONTEXTS: ClassVar = {"wanhelm_site": Site}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.site: Site = kwargs["wanhelm_site"]
        self._leader = Leader(self.site)
        self._refusals = Refusals()
        self._rtts: dict[str, deque[tuple[float, float]]] = {}

    def start(self) -> None:
        """Start measuring."""
        super().start()
        self.site.taps.append(self._take_echo)
        green.spawn(self._send_echoes)
        green.spawn(self._publish_reports)
        self._leader.start()
        with ending_on_error():
            serve_metrics(self.site, self._report)

    @set_ev_cls(ofp_event.EventOFPStateChange, [MAIN_DISPATCHER, DEAD_DISPATCHER])
    def _on_ownership(self, event: Any) -> None:
        switch = self.site.inventory.by_datapath[event.datapath.id]
        if event.state == MAIN_DISPATCHER:
            self._rtts[switch] = deque(maxlen=_ECHOES_KEPT)
        else:
            del self._rtts[switch]

    def _take_echo(self, switch: str, message: bytes) -> bool:
        data = message[8:]
        ours = len(data) == _ECHO.size and data.startswith(_ECHO_TAG)
        if message[1] != ofp.OFPT_ECHO_REPLY or not ours:
            return False
        if switch in self._rtts:
            rtt_ms = (time.monotonic() - _ECHO.unpack(data)[1]) * 1000
            self._rtts[switch].append((time.time(), round(rtt_ms, 3)))
        return True

    @set_ev_cls(ofp_event.EventOFPErrorMsg, MAIN_DISPATCHER)
    def _on_error(self, event: Any) -> None:
        message = event.msg
        code = message.exp_type if message.type == ofp.OFPET_EXPERIMENTER else message.code
        switch = self.site.inventory.by_datapath[message.datapath.id]
        self._refusals.on_error(switch, message.type, code)

    def _send_echoes(self) -> None:
        while True:
            # Spread over the interval, so that the echoes do not queue behind each other.
            switches: list[str | None] = [*self._rtts] or [None]
            for switch in switches:
                green.sleep(self.site.settings.echo_ms / 1000 / len(switches))
                if switch is not None and switch in self._rtts:
                    echo = encode.echo_request(_ECHO.pack(_ECHO_TAG, time.monotonic()))
                    self.site.gates[switch].outbox.write(echo)

    def _publish_reports(self) -> None:
        site, announced = self.site, None
        while True:
            for refusal in self._refusals.take_events(time.monotonic()):
                site.record(refusal)
            alarm = site.controller.overload.alarm
            with contextlib.suppress(StoreError):  # the site logs the outage once
                site.ask(site.shared.put_report, site.name, self._report())
                if alarm and alarm is not announced:
                    announced = alarm
                    site.announce(Overloaded())
            green.sleep(_SHORTEST_REPORT_GAP_S)
            site.changed.wait(_REPORT_S)

    def _report(self) -> Report:
        site = self.site
        report = describe_controller(
            site.controller, site.monitor_settings, time.monotonic(), time.time()
        )
        for switch, seen in report.switches.items():
            seen.rtts = list(self._rtts.get(switch, ()))
            seen.errors = dict(self._refusals.counts.get(switch, {}))
        report.leader, report.memory_mb = self._leader.leading, _resident_mb()
        report.caught_up, report.writes_given_up = site.caught_up, site.writes_given_up
        report.app_failures = dict(site.app_failures)
        return report


def _resident_mb() -> float:
    try:
        pages = int(Path("/proc/self/statm").read_text().split()[1])
    except OSError:
        return 0.0
    return round(pages * mmap.PAGESIZE / 2**20, 1)
