import contextlib

import pytest

from tests.etcd import etcd


@pytest.fixture(scope="module")
def start_etcd(tmp_path_factory):
    def start(members, tls=()):
        return running.enter_context(etcd(tmp_path_factory.mktemp("etcd"), members, tls))

    with contextlib.ExitStack() as running:
        yield start
