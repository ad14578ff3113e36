"""Ryu app: make each switch's roles agree with the plan.

This shell turns Ryu's events into calls on `ryu_apps.protocol`, where the logic is.
"""

import gc
import struct
import time
from typing import Any, ClassVar
from weakref import WeakKeyDictionary

from ryu.base import app_manager
from ryu.controller import handler, ofp_event
from ryu.ofproto import ofproto_v1_3 as ofp

from ryu_apps import green
from ryu_apps.openflow import encode
from ryu_apps.openflow.gate import Gate
from ryu_apps.protocol.actions import Role
from ryu_apps.protocol.marker import decode_marker
from ryu_apps.site import Site

app_manager.require_app("ryu.controller.ofp_handler")

# OpenFlow 1.3 tells a demoted master through an ONF extension, which Ryu leaves undecoded.
_ROLE_STATUS = (0x4F4E4600, 1911)
_ROLE_STATUS_BODY = struct.Struct("!I4xQ")


class Mastership(app_manager.RyuApp):
    """Stands between Ryu's switch connections and every other app."""

    OFP_VERSIONS: ClassVar = [ofp.OFP_VERSION]
    _CONTEXTS: ClassVar = {"wanhelm_site": Site}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.site: Site = kwargs["wanhelm_site"]
        self._features: WeakKeyDictionary[Any, Any] = WeakKeyDictionary()
        self._switches: dict[Any, str] = {}

    def start(self) -> None:
        """Take over the delivery of OpenFlow events."""
        super().start()
        app_manager.lookup_service_brick(ofp_event.NAME).send_event_to_observers = self._intercept
        self.site.start()
        gc.freeze()  # a full collection over Ryu's modules would take as long as a heartbeat

    def _intercept(self, event: Any, state: str | None = None) -> None:
        try:
            if isinstance(event, ofp_event.EventOFPStateChange):
                self._on_state(event.datapath, state)
            elif isinstance(event, ofp_event.EventOFPSwitchFeatures):
                self._features[event.msg.datapath] = event
            elif isinstance(event, ofp_event.EventOFPPortStateChange):
                if event.datapath in self._switches:
                    self.site.gates[self._switches[event.datapath]].pass_on(event)
            elif event.msg.datapath in self._switches:
                self._on_message(self._switches[event.msg.datapath], event)
        except Exception:
            green.crash()
        self.site.yield_if_late()

    def _on_state(self, datapath: Any, state: str | None) -> None:
        if state == handler.MAIN_DISPATCHER:
            self._connect(datapath)
        elif state == handler.DEAD_DISPATCHER:
            self._features.pop(datapath, None)
            if datapath in self._switches:
                self._disconnect(self._switches[datapath])

    def _connect(self, datapath: Any) -> None:
        site = self.site
        switch = site.inventory.by_datapath.get(datapath.id)
        if switch is None:
            self.logger.warning("ignoring datapath %#x, which is not in the inventory", datapath.id)
            return
        if switch in site.gates:
            self._disconnect(switch)
        self._switches[datapath] = switch
        gate = site.gates[switch] = Gate(datapath, self._features.pop(datapath))
        gate.outbox.write(encode.set_async())
        site.perform(site.controller.on_connect(time.monotonic(), switch))

    def _disconnect(self, switch: str) -> None:
        site = self.site
        gate = site.gates[switch]
        del self._switches[gate.datapath]
        site.perform(site.controller.on_disconnect(time.monotonic(), switch))
        del site.gates[switch]
        gate.outbox.close()
        site.changed.ring()

    def _on_message(self, switch: str, event: Any) -> None:
        site, message, now = self.site, event.msg, time.monotonic()
        controller, kind = site.controller, message.msg_type
        if kind == ofp.OFPT_PACKET_IN:
            # Only a controller can make a frame enter from this port, so no host can forge one.
            marker = decode_marker(message.data)
            if marker and message.match["in_port"] == ofp.OFPP_CONTROLLER:
                site.perform(controller.on_marker(now, switch, marker))
            else:
                site.perform(controller.on_packet_in(now, switch, event))
            return
        if kind == ofp.OFPT_ROLE_REPLY:
            site.perform(controller.on_role(now, switch, Role(message.role), message.generation_id))
        elif (
            kind == ofp.OFPT_EXPERIMENTER
            and (message.experimenter, message.exp_type) == _ROLE_STATUS
        ):
            role, generation = _ROLE_STATUS_BODY.unpack_from(message.data)
            site.perform(controller.on_role(now, switch, Role(role), generation, solicited=False))
        elif kind == ofp.OFPT_ERROR and message.type == ofp.OFPET_ROLE_REQUEST_FAILED:
            site.perform(controller.on_role_refused(now, switch))
        else:
            site.gates[switch].pass_on(event)
            return
        site.changed.ring()
