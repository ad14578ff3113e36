"""The parts of report.json that a page shows. Keys that later versions add are passed over."""

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field

Amount = Annotated[float, Field(allow_inf_nan=False)]
Percentiles = dict[str, Amount | None]


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Flows(_Part):
    """The probes that the hosts counted."""

    offered: int
    delivered: int
    lost: int
    duplicated: int


class Machine(_Part):
    """Whether the machine itself spoilt the figures."""

    kept_up: bool
    wire_late_p99_ms: float
    sender_late_p99_ms: float
    dropped: int


class Switch(_Part):
    """A switch's latencies under its last master."""

    master: str
    planned_rtt_ms: float
    rtt_ms: Percentiles
    setup_ms: Percentiles


class Phase(Flows):
    """A named stretch of the run."""

    start_s: float
    end_s: float
    setup_ms: Percentiles
    utilisation: float | None
    controllers: int


class Expectation(_Part):
    """A measured value and its limits."""

    name: str
    value: float | None
    min: float | None
    max: float | None
    passed: bool


class Prediction(_Part):
    """What a plan promised in one case (a method, a baseline or a period), and what was seen."""

    name: str
    unit: str = ""
    case: str | int
    predicted: float | None = None
    measured: float | None = None
    note: str | None = ""
    baseline: bool = False

    @property
    def label(self) -> str:
        """The case, marked if it is a baseline's."""
        return f"{self.case} (baseline)" if self.baseline else str(self.case)


class Event(_Part):
    """Any event, with whatever its kind adds."""

    model_config = ConfigDict(extra="allow")

    kind: str
    at_s: float
    duration_ms: float = 0


class Migration(Event):
    """A planned move."""

    switch: str
    source: str | None
    target: str
    replayed: int = 0
    phases_ms: dict[str, Amount] = Field(default_factory=dict)


class Failover(Event):
    """The hosts' account of a controller's failure."""

    cause: str
    site: str
    switches: list[str]
    floor_ms: float
    lost: int
    duplicated: int


class Result(_Part):
    """A whole report. The defaults are those of a run that never wrote one."""

    passed: bool
    interrupted: bool = False
    seconds: float
    problems: list[str]
    events: list[Event]
    seed: int | None = None
    versions: dict[str, Any] = Field(default_factory=dict)
    machine: Machine | None = None
    flows: Flows | None = None
    switches: dict[str, Switch] = Field(default_factory=dict)
    phases: dict[str, Phase] = Field(default_factory=dict)
    expectations: list[Expectation] = Field(default_factory=list)
    predictions: list[Prediction] = Field(default_factory=list)
