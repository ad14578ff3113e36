"""The map from a network's nodes to datapath ids, ports and addresses."""

from functools import cached_property
from ipaddress import IPv4Address
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from planner.errors import InputError
from planner.files import read_text
from planner.reading.documents import parse_json
from ryu_apps.validation import Strict, validated

Port = Annotated[int, Field(ge=1, le=0xFFFFFF00)]
TcpPort = Annotated[int, Field(ge=1, le=65535)]


class Host(Strict):
    """A host on one of a switch's ports."""

    port: Port
    ip: IPv4Address
    mac: str = Field(pattern=r"^[0-9a-fA-F]{2}(:[0-9a-fA-F]{2}){5}$")


class SwitchEntry(Strict):
    """A node's switch. `ports` gives the port towards each neighbour."""

    datapath_id: int = Field(ge=1, lt=1 << 64)
    ports: dict[str, Port] = {}
    hosts: list[Host] = []


class SiteEntry(Strict):
    """Where a node's controller listens, if the node gets one."""

    address: str
    openflow_port: TcpPort = 6653
    peer_port: TcpPort = 6700

    @property
    def target(self) -> str:
        """The controller's address as Open vSwitch writes it."""
        return f"tcp:{self.address}:{self.openflow_port}"


class Inventory(Strict):
    """All switches and possible sites, by node id."""

    format: Literal[1] = 1
    switches: dict[str, SwitchEntry]
    sites: dict[str, SiteEntry]

    @cached_property
    def by_datapath(self) -> dict[int, str]:
        """The node of each datapath id."""
        return {entry.datapath_id: node for node, entry in self.switches.items()}


def load_inventory(path: Path) -> Inventory:
    """Read an inventory file."""
    text = read_text(path)
    try:
        data = parse_json(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    inventory = validated(Inventory, data, str(path))
    if len(inventory.by_datapath) < len(inventory.switches):
        raise InputError(f"{path}: two switches have the same datapath_id")
    return inventory
