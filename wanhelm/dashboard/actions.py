"""The only things that the page can do to a system. None takes a path or a command."""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError

from planner.errors import InputError
from wanhelm.dashboard.sources import Source

Commands = list[tuple[Any, ...]]


class _Action(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)
    needs_emulation: ClassVar[bool] = True


class _SiteFault(_Action):
    action: Literal["kill", "freeze", "recover", "restart"]
    site: str

    def commands(self) -> Commands:
        faults = ["kill", "recover"] if self.action == "restart" else [self.action]
        return [("fault", fault, self.site) for fault in faults]


class _LinkFault(_Action):
    action: Literal["cut", "heal"]
    ends: tuple[str, str]

    def commands(self) -> Commands:
        return [("fault", self.action, *self.ends)]


class _Mend(_Action):
    action: Literal["mend"]

    def commands(self) -> Commands:
        return [("fault", "mend")]


class _Load(_Action):
    action: Literal["load"]
    nodes: list[str] = Field(min_length=1)
    rate: float

    def commands(self) -> Commands:
        return [("traffic", self.rate, self.nodes)]


class _Drain(_Action):
    needs_emulation = False
    action: Literal["drain"]
    site: str

    def commands(self) -> Commands:
        return [("drain", self.site)]


class _Move(_Action):
    needs_emulation = False
    action: Literal["move"]
    switch: str
    site: str
    force: bool = False

    def commands(self) -> Commands:
        return [("migrate", self.switch, self.site, self.force)]


class _Tighten(_Action):
    needs_emulation = False
    action: Literal["tighten"]
    latency: str

    def commands(self) -> Commands:
        return [("tighten", self.latency)]


_Any = _SiteFault | _LinkFault | _Mend | _Load | _Drain | _Move | _Tighten
_ACTIONS: TypeAdapter[_Any] = TypeAdapter(Annotated[_Any, Field(discriminator="action")])


def perform(source: Source, request: bytes) -> None:
    """Carry out the action in a page's JSON request, or raise the reason not to."""
    try:
        action = _ACTIONS.validate_json(request)
    except ValidationError as error:
        first = error.errors()[0]
        where = " ".join(map(str, first["loc"])) or "the request"
        raise InputError(f"{where}: {first['msg']}") from None
    if action.needs_emulation and not source.emulated:
        raise InputError(f"{action.action} works on an emulation only")
    for command in action.commands():
        source.ask(*command)
