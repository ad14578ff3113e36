"""Mininet's classes, adapted to interfaces and daemons that the emulation makes itself."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from mininet.link import Intf, Link
from mininet.log import error, output
from mininet.net import Mininet
from mininet.node import Host, Switch

from emulation.wan.iperf import throughput
from emulation.wan.namespace import Namespace
from emulation.wan.openvswitch import OpenVSwitch


class ReadyIntf(Intf):
    """An interface that is already configured."""

    def config(self, ip: str | None = None, **_params: Any) -> dict[str, Any]:
        """Note the address, and run no command."""
        if ip:
            self.ip, self.prefixLen = ip.split("/")
        return {}


class ReadyLink(Link):
    """A link whose interfaces already exist."""

    @classmethod
    def makeIntfPair(cls, *_args: Any, **_options: Any) -> None:  # noqa: N802
        """Make nothing."""


class WanSwitch(Switch):
    """A switch with its own namespace and its own Open vSwitch."""

    def __init__(self, name: str, dpid: int, folder: Path, log: Path) -> None:
        super().__init__(name, dpid=f"{dpid:x}", inNamespace=True)
        self.controlIntf = ReadyIntf("lo", self, port=0, moveIntfFn=lambda *_: None)
        self.ovs = OpenVSwitch(name, Namespace.of(self.pid), folder, log)
        # So that `s0 ovs-vsctl show` at the prompt reaches this switch.
        self.cmd("export", *(f"{key}={value}" for key, value in self.ovs.environment.items()))

    def dpctl(self, command: str, *args: str) -> str:
        """Run ovs-ofctl on the bridge."""
        return str(self.cmd("ovs-ofctl -O OpenFlow13", command, self.name, *args))

    def connected(self) -> bool:
        """Say whether any controller is connected."""
        roles = self.ovs.database.controller_roles() if self.ovs.running else {}
        return any(role != "disconnected" for role in roles.values())

    def start(self, _controllers: object = None) -> None:
        """Switch on."""
        self.ovs.start()

    def stop(self, deleteIntfs: bool = False) -> None:  # noqa: N803
        """Switch off. The interfaces belong to the wire, and stay."""
        self.ovs.stop()

    def terminate(self) -> None:
        """End the daemons and the shell."""
        self.ovs.close()
        super().terminate()


class WanMininet(Mininet):
    """A Mininet whose `link` command tells the wire, through `set_link(name, name, up)`."""

    def __init__(self, set_link: Callable[[str, str, bool], None]) -> None:
        # Mininet's first use would raise sysctls for the whole machine.
        Mininet.inited = True
        super().__init__(controller=None, link=ReadyLink, intf=ReadyIntf, build=False)
        self.built = True
        self._set_link = set_link

    def configLinkStatus(self, src: str, dst: str, status: str) -> None:  # noqa: N802
        """Take a link down or bring it up."""
        ends = [self.nameToNode.get(name) for name in (src, dst)]
        if not all(isinstance(end, WanSwitch) for end in ends):
            super().configLinkStatus(src, dst, status)
        elif self.linksBetween(*ends):
            self._set_link(src, dst, status == "up")
        else:
            error(f"{src} and {dst} have no link\n")

    def iperf(
        self,
        hosts: Sequence[Host] | None = None,
        l4Type: str = "TCP",  # noqa: N803
        udpBw: str = "10M",  # noqa: N803
        fmt: str = "a",
        seconds: float = 5,
        port: int = 5001,
    ) -> list[str]:
        """Print and return the throughput between two hosts, by default the first and last."""
        client, server = hosts or (self.hosts[0], self.hosts[-1])
        output(f"*** Iperf: testing {l4Type} bandwidth between {client} and {server}\n")
        options = ["--port", str(port), "--format", fmt]
        rates = throughput(client, server, options, seconds, udpBw if l4Type == "UDP" else None)
        output(f"*** Results: {rates or 'no connection'}\n")
        return rates
