"""What the apps in one ``ryu-manager`` share: settings, the plan, the protocol and its sockets."""

import signal
import sys
import time
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import ParamSpec, TypeVar

from ryu import cfg

from planner.errors import InputError, WanhelmError
from planner.plan_file import load_plan
from ryu_apps import green
from ryu_apps.events import Error, Event, MasterChange
from ryu_apps.inventory import load_inventory
from ryu_apps.openflow import encode
from ryu_apps.openflow.gate import Gate
from ryu_apps.openflow.tls import mend_server
from ryu_apps.peers.transport import Transport
from ryu_apps.protocol import actions as act
from ryu_apps.protocol.controller import Controller
from ryu_apps.protocol.messages import (
    ForwardingMessage,
    Heartbeat,
    LetterPart,
    NewPlan,
    Overloaded,
    PeerMessage,
    Ready,
)
from ryu_apps.settings import SiteSettings, read_settings
from ryu_apps.store.base import StoreError
from ryu_apps.store.records import Intent, Wiring
from ryu_apps.store.shared import ForgedError, SharedState, open_store, read_secret

_POLL_HEARTBEATS = 3  # between looks at the plan
_SAME_TIME_S = 0.0005  # the event loop counts whole milliseconds
_STORE_RETRY_S = 0.5
_MAX_UNSTORED_EVENTS = 10_000


P = ParamSpec("P")
T = TypeVar("T")


@contextmanager
def ending_on_error() -> Iterator[None]:
    """End ryu-manager with one line, and not a traceback, if its set-up is wrong."""
    try:
        yield
    except WanhelmError as error:
        sys.stderr.write(f"wanhelm: {error}\n")
        raise SystemExit(error.exit_code) from None


def _join_store(settings: SiteSettings, secret: bytes) -> tuple[SharedState, Intent]:
    """Wait until the store answers with a plan."""
    first_plan, last_reason = settings.plan and load_plan(settings.plan), ""
    while True:
        try:
            shared = SharedState(open_store(settings.store), secret)
            if first_plan:
                shared.seed(first_plan)
            return shared, shared.intent()
        except ForgedError as error:
            raise InputError(f"{error}; check {settings.secret_file}") from None
        except StoreError as error:
            if str(error) != last_reason:
                green.LOG.warning("%s; waiting", last_reason := str(error))
            green.sleep(_STORE_RETRY_S)


class Site:
    """The Ryu context of wanhelm's apps. It carries out the state machines' actions."""

    def __init__(self) -> None:
        with ending_on_error():
            self._load()
        self.store_up = True
        self.ignored_frames = 0
        self.event_counts: Counter[str] = Counter()
        self.replayed: Counter[str] = Counter()
        self.app_failures: Counter[str] = Counter()  # by file and line
        # Each may take a switch's message for itself, ahead of Ryu and so of a user's apps.
        self.taps: list[Callable[[str, bytes], bool]] = []
        self.gates: dict[str, Gate] = {}
        self.changed = green.Bell()  # rings when there is something new to report
        self.news = green.Bell()  # rings when the leader has reason to look at the store
        self.forward: Callable[[str, bytes], bytes] = lambda *_: b""  # answers a packet-in
        self.on_forwarding_message: Callable[[ForwardingMessage], None] = lambda _: None
        self.on_letter_part: Callable[[str, LetterPart], None] = lambda *_: None
        self.caught_up: bool | None = None  # under the network view, as is the next
        self.writes_given_up = 0
        self._unstored: deque[Event] = deque(maxlen=_MAX_UNSTORED_EVENTS)
        self._actions: deque[tuple[act.Action, Gate | None]] = deque()
        self._performing = False
        self._plan_stored = green.Bell()
        self._wake = green.Bell()
        self._wake_at = 0.0
        self._drill = False

    def _load(self) -> None:
        self.settings, self.monitor_settings = read_settings(cfg.CONF.config_file or [])
        settings = self.settings
        self.name = settings.site
        self.inventory = load_inventory(settings.inventory)
        secret = read_secret(settings.secret_file)
        self.shared, self.intent = _join_store(settings, secret)
        self.network = self.intent.plan.network
        if self.name not in self.network.index or self.name not in self.inventory.sites:
            raise InputError(f'site "{self.name}" is not in both the plan and {settings.inventory}')
        self.inventory.require(self.intent.plan)
        # Left to itself, Ryu would listen on every address.
        for name, value in self.inventory.sites[self.name].ryu_settings().items():
            cfg.CONF.set_default(name, value.replace("$", "$$"))
        mend_server()
        self.controller = Controller(
            self.name,
            self.network,
            settings.timing,
            enforce_capacity=settings.enforce_capacity,
            monitor=self.monitor_settings,
        )
        self.peers = Transport(
            self.name,
            self.inventory.sites,
            secret,
            self._on_peer_message,
            self._on_peer_closed,
            self._on_peer_reached,
        )
        self.peers.listen()

    def start(self) -> None:
        """Start the clock and the watch on the store."""
        signal.signal(signal.SIGUSR1, lambda *_: setattr(self, "_drill", True))
        self._adopt_plan()
        green.spawn(self._tick)
        green.spawn(self._follow_store)

    def ask(self, call: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        """Make a call on the store, while the other green threads go on."""
        try:
            if self.shared.store.blocks_thread:
                return green.off_thread(call, *args, **kwargs)
            return call(*args, **kwargs)
        except StoreError:
            raise
        except Exception as error:  # the switches need no store, so no answer may end the process
            raise StoreError(f"the store's answer cannot be used: {error!r}") from error

    def announce(self, message: NewPlan | Overloaded) -> None:
        """Have every controller, this one too, act now on what it would find at its next poll."""
        for peer in self.controller.peers():
            self.peers.send(peer, message)
        self._on_peer_message(self.name, message)

    def record(self, event: Event) -> None:
        """Log an event now, and store it as soon as the store answers."""
        green.LOG.info("%s %s", event.kind, event.to_dict())
        self.event_counts[event.kind] += 1
        self.replayed[event.kind] += event.replayed if isinstance(event, MasterChange) else 0
        self._unstored.append(event.model_copy(update={"at": time.time(), "site": self.name}))

    def perform(self, actions: Iterable[act.Action]) -> None:
        """Carry out actions strictly in order, even if an app's handler yields."""
        self._enqueue(actions)
        if self._performing:
            return
        self._performing = True
        while self._actions:
            action, gate = self._actions.popleft()
            self._perform(action, gate)
            if isinstance(action, (act.Deliver, act.Gained)):
                self.yield_if_late()
        self._performing = False
        if time.monotonic() + self.controller.wait_s() < self._wake_at - _SAME_TIME_S:
            self._wake.ring()

    def yield_if_late(self) -> None:
        """Let the clock run. A backlog would otherwise hold up the heartbeats."""
        if time.monotonic() > self._wake_at > 0:
            green.sleep(0)

    def _enqueue(self, actions: Iterable[act.Action]) -> None:
        for action in actions:
            # A handler that waits must not make this controller look dead.
            if isinstance(action, act.SendPeer) and isinstance(action.message, Heartbeat):
                self.peers.send(action.site, action.message)
            else:  # by its turn, the switch may have a new connection
                self._actions.append((action, self.gates.get(getattr(action, "switch", ""))))

    def _perform(self, action: act.Action, gate: Gate | None) -> None:
        if isinstance(action, act.SendPeer):
            # It asks for no switch until its apps have caught up. The protocol will ask again.
            if self.caught_up is not False or not isinstance(action.message, Ready):
                self.peers.send(action.site, action.message)
        elif isinstance(action, act.RaiseAlarm):
            self.changed.ring()
        elif isinstance(action, act.Record):
            self.record(action.event)
        elif gate:
            _perform_on_switch(gate, action)

    def _tick(self) -> None:
        timing = self.settings.timing
        while True:
            self._wake_at = 0.0
            if self._drill:
                self._drill = False
                self.perform(self.controller.on_drill(time.monotonic()))
            self._perform_aside(self.controller.on_tick(now := time.monotonic()))
            # From `now`, or every later event would find the tick due sooner, and bring it on.
            self._wake_at = now + min(timing.tick_s, self.controller.wait_s())
            self._wake.wait(max(0.0, self._wake_at - time.monotonic()))
            if (late_s := time.monotonic() - self._wake_at) > timing.least_patience_s:
                green.LOG.warning("stalled for %.0f ms; backups may take over", late_s * 1000)

    def _perform_aside(self, actions: list[act.Action]) -> None:
        """Leave a takeover's work to another thread, so that the clock's goes on beating."""
        if any(isinstance(action, act.Gained) for action in actions) and not self._performing:
            self._enqueue(actions)
            green.spawn(self.perform, ())
        else:
            self.perform(actions)

    def _follow_store(self) -> None:
        while True:
            self._plan_stored.wait(_POLL_HEARTBEATS * self.settings.timing.heartbeat_s)
            self.peers.keep_in_touch(self.controller.peers())
            try:
                self._exchange_with_store()
                self.store_up = True
            except StoreError as error:
                if self.store_up:
                    green.LOG.warning("%s; going on with the last plan", error)
                self.store_up = False

    def _exchange_with_store(self) -> None:
        intent = self.ask(self.shared.intent)
        if intent.revision != self.intent.revision:
            if intent.plan.network.nodes != self.network.nodes:
                raise StoreError(
                    f"the store holds a plan for other nodes than {self.network.name}'s"
                )
            if intent.revision < self.intent.revision:
                # Its record of the running sites and the switches' lists went back with it.
                self.ask(self.shared.put_wiring, Wiring.of(self.intent.plan))
                self.record(Error(reason="the store went back to an older plan, which now holds"))
            self.intent = intent
            self._adopt_plan()
        while self._unstored:
            self.ask(self.shared.add_event, self._unstored[0])
            self._unstored.popleft()

    def _adopt_plan(self) -> None:
        intent = self.intent
        self.perform(self.controller.on_plan(time.monotonic(), intent.plan, intent.revision))
        self.peers.keep_in_touch(self.controller.peers())
        self.changed.ring()

    def _on_peer_message(self, site: str, message: PeerMessage) -> None:
        if isinstance(message, ForwardingMessage):
            self.on_forwarding_message(message)
        elif isinstance(message, LetterPart):
            self.on_letter_part(site, message)
        elif isinstance(message, NewPlan):
            self._plan_stored.ring()
        elif isinstance(message, Overloaded):
            self.changed.ring()
            self.news.ring()
        else:
            self.perform(self.controller.on_peer_message(time.monotonic(), site, message))

    def _on_peer_reached(self, site: str) -> None:
        self.perform(self.controller.on_peer_reached(time.monotonic(), site))
        self.news.ring()

    def _on_peer_closed(self, site: str) -> None:
        self.perform(self.controller.on_peer_closed(time.monotonic(), site))


def _perform_on_switch(gate: Gate, action: act.Action) -> None:
    match action:
        case act.Deliver(packet=packet):
            gate.deliver(packet)
        case act.Commit():
            gate.batch.commit(action)
        case act.SendMarker(marker=marker):
            gate.outbox.write(encode.bounce(marker.encode()))
        case act.RequestRole(role=role, generation=generation):
            gate.outbox.write(encode.role_request(role, generation))
        case act.Listen(wanted=wanted):
            gate.outbox.write(encode.set_async(packet_ins_as_slave=wanted))
        case act.SendBarrier():
            gate.outbox.write(encode.own_barrier())
        case act.Gained():
            gate.open(action)
        case act.Lost():
            gate.close()
