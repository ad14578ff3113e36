"""The parts of report.json that a page shows. Keys that later versions add are passed over."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from ryu_apps.events import Event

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


class Result(_Part):
    """A whole report. The defaults are those of a run that never wrote one."""

    passed: bool
    interrupted: bool = False
    seconds: float
    problems: list[str]
    events: list[Annotated[Event, BeforeValidator(Event.read)]]
    seed: int | None = None
    versions: dict[str, Any] = Field(default_factory=dict)
    machine: Machine | None = None
    flows: Flows | None = None
    switches: dict[str, Switch] = Field(default_factory=dict)
    phases: dict[str, Phase] = Field(default_factory=dict)
    expectations: list[Expectation] = Field(default_factory=list)
    predictions: list[Prediction] = Field(default_factory=list)
