"""The raw contents of both stores, read and written without wanhelm's own store code."""

import contextlib
import http.client
import json
import sqlite3
from base64 import b64decode, b64encode


def dump_sqlite(path):
    with contextlib.closing(sqlite3.connect(path)) as connection:
        (version,) = connection.execute("PRAGMA user_version").fetchone()
        return "\n".join([*connection.iterdump(), f"PRAGMA user_version = {version};\n"])


def restore_sqlite(path, dump):
    with contextlib.closing(sqlite3.connect(path)) as connection:
        connection.executescript(dump)


def _call(address, method, **request):
    client = http.client.HTTPConnection(address.removeprefix("etcd://"), timeout=30)
    with contextlib.closing(client):
        client.request("POST", f"/v3/kv/{method}", json.dumps(request))
        return json.load(client.getresponse())


def dump_etcd(address):
    """Return all keys and values, oldest first."""
    items = _call(address, "range", key="AA==", range_end="AA==", sort_target="MOD")["kvs"]
    return {b64decode(x["key"]).decode(): b64decode(x["value"]).decode() for x in items}


def restore_etcd(address, dump):
    for pair in dump.items():
        key, value = (b64encode(text.encode()).decode() for text in pair)
        assert "header" in _call(address, "put", key=key, value=value)
