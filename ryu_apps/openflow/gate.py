"""The gate between a switch's connection and the Ryu apps that use it."""

from typing import Any

from ryu.base import app_manager
from ryu.controller import handler, ofp_event

from ryu_apps import green
from ryu_apps.openflow.encode import Kind

_WRITES = {
    Kind.SET_CONFIG,
    Kind.PACKET_OUT,
    Kind.FLOW_MOD,
    Kind.GROUP_MOD,
    Kind.PORT_MOD,
    Kind.TABLE_MOD,
    Kind.METER_MOD,
}
_MASTERSHIPS_OWN = {Kind.ROLE_REQUEST, Kind.SET_ASYNC}


class Gate:
    """Apps see a switch, and can write to it, only while this controller owns it.

    Their handlers are called directly, not through Ryu's queues: a handover must know that they
    have finished with every packet-in before the cut.
    """

    def __init__(self, datapath: Any, features: Any) -> None:
        self.datapath = datapath
        self.outbox = green.Outbox(datapath.socket)
        self._features = features
        self._open = False
        datapath.send = self._send_for_app
        datapath.socket.recv = green.reader(datapath.socket)

    def open(self) -> None:
        """Show the apps a switch that has just connected."""
        self._open = True
        _call_apps(self._features, handler.CONFIG_DISPATCHER)
        self._announce(handler.MAIN_DISPATCHER)

    def close(self) -> None:
        """Show the apps a switch that has disconnected."""
        self._open = False
        self._announce(handler.DEAD_DISPATCHER)

    def pass_on(self, event: Any) -> None:
        """Have the apps handle an event, if the switch is theirs."""
        if self._open:
            _call_apps(event, handler.MAIN_DISPATCHER)

    def _announce(self, state: str) -> None:
        event = ofp_event.EventOFPStateChange(self.datapath)
        event.state = state
        _call_apps(event, state)

    def _send_for_app(self, message: bytes, close_socket: bool = False) -> bool:
        # The switch fences a SLAVE, but not an EQUAL.
        allowed = message[1] not in _MASTERSHIPS_OWN and (self._open or message[1] not in _WRITES)
        if allowed:
            self.outbox.write(message)
        if close_socket:
            self.outbox.close()
        return allowed


def _call_apps(event: Any, state: str) -> None:
    bricks = app_manager.SERVICE_BRICKS
    for name in bricks[ofp_event.NAME].get_observers(event, state):
        for call in bricks[name].get_handlers(event, state):
            try:
                call(event)
            except Exception:  # as in Ryu itself, one app's bug does not stop the others
                green.LOG.exception("%s failed to handle %s", name, type(event).__name__)
