"""The scenario format. docs/reference/scenarios.md describes each key."""

from typing import Annotated, Any, Generic, Literal, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from planner.network.hosts import parse_hosts
from planner.network.shape import UNLIMITED, LinkShape
from planner.units import parse_quantity, parse_speed
from ryu_apps.apps.setup import AppSetup, AppView
from ryu_apps.settings import MonitorSettings
from ryu_apps.validation import Milliseconds, Seconds, Share, Strict

Node = Annotated[str, BeforeValidator(lambda value: str(value) if type(value) is int else value)]
Text = Annotated[str, BeforeValidator(lambda v: str(v) if type(v) in (int, float) else v)]
Hosts = Annotated[
    dict[Node, Annotated[int, Field(ge=0)]],
    BeforeValidator(lambda value: value if isinstance(value, dict) else parse_hosts(str(value))),
]
Cause = Literal["kill", "freeze", "partition", "depose"]
Decision = Literal["rebalance", "expand", "retire", "restore", "replan", "hold"]
EventKind = Literal[
    Decision,
    "migration",
    "takeover",
    "failover",
    "fault",
    "error",
    "shed",
    "refusal",
    "repair",
    "exception",
    "link",
]

MOST_FLOWS_PER_S = 5000
TIME_ZONES = "time-zones"


def _only_one(model: Strict, *keys: str) -> None:
    if sum(getattr(model, key) is not None for key in keys) != 1:
        raise ValueError(f"give exactly one of {', '.join(keys)}")


def _fits(field: str) -> AfterValidator:
    def check(value: Any) -> Any:
        LinkShape(**{field: value})
        return value

    return AfterValidator(check)


def _rate(value: Any) -> Any:
    if value == UNLIMITED:
        return value
    if isinstance(value, str) and (value := parse_quantity(text := value, {"": 1})) is None:
        return parse_speed(text)
    return LinkShape(bandwidth_mbps=value).bandwidth_mbps


def _percent(value: Any) -> Any:
    return value.strip().removesuffix("%") if isinstance(value, str) else value


Rate = Annotated[float | Literal["unlimited"], BeforeValidator(_rate)]
Loss = Annotated[float, BeforeValidator(_percent), _fits("loss_percent")]
Delay = Annotated[Milliseconds, _fits("delay_ms")]
Jitter = Annotated[Milliseconds, _fits("jitter_ms")]
Queue = Annotated[int, _fits("queue_frames")]


class ReadingSpec(Strict):
    """How to read the network: the keywords of `load_network`."""

    speed_m_s: float | None = None
    unlocated: Literal["drop", "infer"] | None = None
    link_latency_ms: Milliseconds | None = None
    link_speed_mbps: Annotated[float, BeforeValidator(lambda x: parse_speed(str(x)))] | None = None
    latency_from: Text | None = None
    rate_from: Text | None = None
    repeated: Literal["parallel", "median", "first", "last"] | None = None
    nodes: str | None = None
    by_city: bool | None = None

    @property
    def keywords(self) -> dict[str, Any]:
        """Those that are given."""
        return self.model_dump(exclude_none=True)


class PlanSpec(Strict):
    """How to plan for whichever network the scenario runs on."""

    problem: str | None = None
    method: str = "auto"
    options: dict[str, Text | bool] = {}
    baselines: list[str] = []
    sites: int = Field(default=3, ge=1)
    replicas: int = Field(default=2, ge=1)
    max_switch_latency: Text | None = None
    max_controller_latency: Text | None = None
    capacity: float | None = Field(default=None, gt=0)
    utilisation: Share | None = Field(default=None, gt=0, le=1)

    @model_validator(mode="after")
    def _consistent(self) -> "PlanSpec":
        if self.capacity is not None and self.utilisation is not None:
            raise ValueError("give capacity or utilisation, not both")
        if self.problem is None and (self.options or self.baselines or self.method != "auto"):
            raise ValueError("a method, options and baselines belong to a problem; name one")
        return self


class Measure(Strict):
    """Let the system run, and keep the figures of that time under a name."""

    name: str
    seconds: Seconds = Field(gt=0)


class Migrate(Strict):
    """Move switches; those not named are drawn from the seed."""

    switch: Node | None = None
    to: Node | None = None
    times: int = Field(default=1, ge=1)
    at_once: int = Field(default=1, ge=1)
    how: Literal["protocol", "set-controller"] = "protocol"


class Failover(Strict):
    """Fail a controller, time the failover from the hosts, and bring the controller back."""

    cause: Cause
    site: Node | None = None
    times: int = Field(default=1, ge=1)


class Fault(Strict):
    """Break or mend something, and go straight on."""

    action: str
    nodes: list[Node] = []


class Shape(Strict):
    """Change one link, or all between switches. What is not given stays as it is."""

    between: list[Node] = []
    one_way: bool = False
    bandwidth_mbps: Rate | None = None
    delay_ms: Delay | None = None
    loss_percent: Loss | None = None
    jitter_ms: Jitter | None = None
    queue_frames: Queue | None = None

    @model_validator(mode="after")
    def _two_ends(self) -> "Shape":
        if len(self.between) != 2 and (self.between or self.one_way):
            raise ValueError("name the two ends of a link")
        return self

    @property
    def values(self) -> dict[str, Any]:
        """The fields of a `LinkShape` that are given."""
        return self.model_dump(exclude_none=True, exclude={"between", "one_way"})


class Chaos(Strict):
    """Play every kind of fault, and wait until the system is whole again."""

    rounds: int = Field(default=1, ge=1)


class Load(Strict):
    """Change the traffic."""

    where: Literal["everywhere", "region", "uneven"] = "everywhere"
    switches: list[Node] | None = None
    factor: Share | None = Field(default=None, ge=0)
    peak: Share | None = Field(default=None, gt=0)
    mean: Share | None = Field(default=None, gt=0)

    @model_validator(mode="after")
    def _one_size(self) -> "Load":
        _only_one(self, "factor", "peak", "mean")
        return self


class Series(Strict):
    """Have the hosts follow recorded load, as a named phase. The last rates stay."""

    name: str = "series"
    traffic: str = TIME_ZONES
    interval_s: Seconds = Field(default=300, ge=1)  # of matrices, and of the built-in day
    skip_s: Seconds = Field(default=0, ge=0)  # these two are in the recording's own time
    span_s: Seconds | None = Field(default=None, gt=0)
    speed: float | None = Field(default=None, gt=0)
    seconds: Seconds | None = Field(default=None, gt=0)
    scale: float | None = Field(default=None, gt=0)
    peak_flows_per_s: float | None = Field(default=None, gt=0, le=MOST_FLOWS_PER_S)
    trough_flows_per_s: float | None = Field(default=None, ge=0)

    @model_validator(mode="after")
    def _one_speed_and_scale(self) -> "Series":
        _only_one(self, "speed", "seconds")
        if self.scale and self.peak_flows_per_s:
            raise ValueError("give scale or peak_flows_per_s, not both")
        trough, peak = self.trough_flows_per_s, self.peak_flows_per_s
        if trough is not None and (peak is None or peak < trough):
            raise ValueError("trough_flows_per_s needs a peak_flows_per_s that is no lower")
        return self


class Capacity(Strict):
    """Hold the controllers to the capacity at which the fullest has this utilisation."""

    utilisation: Share = Field(gt=0, le=1)


class Tighten(Strict):
    """Lower the latency bound: to a value, or to a share of the best that the sites can keep."""

    latency: Text | None = None
    share: Share | None = Field(default=None, gt=0)

    @model_validator(mode="after")
    def _one_bound(self) -> "Tighten":
        _only_one(self, "latency", "share")
        return self


class Wait(Strict):
    """Wait for a decision of the monitor and for its moves; `name` keeps that time's figures."""

    event: Decision
    within_s: Seconds = Field(default=30, gt=0)
    name: str | None = None


class Verify(Strict):
    """Let the system run, and set what the plan predicts beside what is measured."""

    name: str | None = None
    seconds: Seconds = Field(default=5, gt=0)
    paths: Literal["planned", "shortest"] = "planned"


class Periods(Strict):
    """Play a staged plan period by period, and try its alternative paths in each."""

    most_paths: int = Field(default=1000, ge=1, le=10_000)


class Replay(Strict):
    """Reroute a programmability plan's critical flows for one traffic matrix after another."""

    traffic: str | None = None
    traffic_scale: float = Field(default=1, gt=0)
    matrices: int = Field(default=24, ge=1)


class Step(Strict):
    """One action."""

    say: str | None = None
    measure: Measure | None = None
    migrate: Migrate | None = None
    failover: Failover | None = None
    fault: Fault | None = None
    shape: Shape | None = None
    chaos: Chaos | None = None
    load: Load | None = None
    series: Series | None = None
    capacity: Capacity | None = None
    tighten: Tighten | None = None
    wait: Wait | None = None
    verify: Verify | None = None
    periods: Periods | None = None
    replay: Replay | None = None

    @model_validator(mode="after")
    def _one_action(self) -> "Step":
        _only_one(self, *type(self).model_fields)
        return self

    @property
    def action(self) -> tuple[str, Any]:
        """The action's name and its settings."""
        return next((name, value) for name, value in self if value is not None)


Number = TypeVar("Number")


class Range(Strict, Generic[Number]):
    """The values that pass. A bare number in the file is a `max`."""

    min: Number | None = None
    max: Number | None = None

    @model_validator(mode="before")
    @classmethod
    def _bare_number(cls, value: Any) -> Any:
        return {"max": value} if type(value) in (int, float, str) else value

    @model_validator(mode="after")
    def _not_empty(self) -> "Range[Number]":
        if self.min is None and self.max is None:
            raise ValueError("give min, max or both")
        return self


class PhaseExpectations(Strict):
    """What must hold in one named stretch of the run."""

    lost: Range[float] | None = None
    duplicated: Range[float] | None = None
    rtt_error_ms: Range[Milliseconds] | None = None
    queueing_ms: Range[Milliseconds] | None = None
    utilisation: Range[Share] | None = None
    added_controllers: Range[float] | None = None


class PredictionExpectations(Strict):
    """What must hold for one predicted figure. Baselines count only in `of_baseline`."""

    last: Range[float] | None = None
    error: Range[float] | None = None
    of_baseline: Range[Share] | None = None


class Expectations(Strict):
    """What must hold for the run to pass."""

    lost: Range[float] | None = None
    duplicated: Range[float] | None = None
    rtt_error_ms: Range[Milliseconds] | None = None
    unprovoked_takeovers: Range[float] | None = None
    events: dict[EventKind, Range[float]] = {}
    over_floor_ms: dict[Cause, Range[Milliseconds]] = {}
    phases: dict[str, PhaseExpectations] = {}
    predictions: dict[str, PredictionExpectations] = {}


class Scenario(Strict):
    """An experiment."""

    format: int = Field(default=1, ge=1, le=1)
    description: str = ""
    network: str = "Sprint"
    reading: ReadingSpec = ReadingSpec()
    hosts: Hosts | None = None
    seed: int = Field(default=0, ge=0)
    flows_per_s: float = Field(default=60, ge=0, le=MOST_FLOWS_PER_S)
    arrivals: Literal["even", "poisson"] = "even"
    pcap: bool = False
    store: Literal["sqlite", "etcd", "etcd-cluster"] = "sqlite"
    apps: list[str] = []
    view: AppView = "domain"
    observe_links: bool = False
    ryu_options: list[str] = []
    spanning_tree: bool | None = None
    hot_standby: bool = True
    bundles: bool = True
    control_loss: Share = Field(default=0, ge=0, lt=1)
    bandwidth_mbps: Rate | None = None
    bandwidth_scale: float | None = Field(default=None, gt=0)
    loss_percent: Loss | None = None
    jitter_ms: Jitter | None = None
    queue_frames: Queue | None = None
    links: list[Shape] = []
    patience_ms: float | None = Field(default=None, ge=10, le=2000)
    plan: PlanSpec = PlanSpec()
    monitor: MonitorSettings = MonitorSettings()
    steps: list[Step] = []
    expect: Expectations = Expectations()

    def on_network(self, network: str | None, reading: dict[str, Any]) -> "Scenario":
        """Return it for another network, or its own, with these keywords of `load_network`."""
        own = {} if network else self.reading.keywords  # they describe the scenario's own file
        changes = {
            "network": network or self.network,
            "reading": ReadingSpec.model_construct(**own | reading),
        }
        return self.model_copy(update=changes)

    @property
    def app_setup(self) -> AppSetup:
        """The user's apps, and how Ryu runs them."""
        return AppSetup(tuple(self.apps), self.view, self.observe_links, tuple(self.ryu_options))

    @property
    def steers(self) -> bool:
        """Whether any step has the controllers steer traffic."""
        return any(step.periods or step.replay for step in self.steps)

    @model_validator(mode="after")
    def _phases_are_named_once(self) -> "Scenario":
        phases = (step.measure or step.wait or step.series for step in self.steps)
        names = [phase.name for phase in phases if phase and phase.name]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f'two steps have the name "{name}"')
        for name in self.expect.phases:
            if name not in names:
                raise ValueError(
                    f'expect names the phase "{name}", but no measure, wait or series step does'
                )
        return self
