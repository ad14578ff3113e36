import contextlib
import socket

import pytest

from emulation.system.stores import EtcdCluster


@pytest.fixture(scope="module")
def start_etcd(tmp_path_factory):
    """Start real etcd members on loopback."""

    def start(members, tls=()):
        with contextlib.ExitStack() as held:
            sockets = (socket.create_server(("127.0.0.1", 0)) for _ in range(2 * members))
            ports = [held.enter_context(listener).getsockname()[1] for listener in sockets]
        folder = tmp_path_factory.mktemp("etcd")
        pairs = list(zip(ports[::2], ports[1::2], strict=True))
        cluster = EtcdCluster("127.0.0.1", pairs, folder, folder, tls)
        running.callback(cluster.close)
        cluster.start()
        if not tls:
            cluster.wait()
        return cluster

    with contextlib.ExitStack() as running:
        yield start
