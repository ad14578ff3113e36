"""Calls to etcd's JSON gateway, on whichever member answers.

The client libraries need gRPC, which does not run on Ryu's green threads, or know one member only.
"""

import http.client
import json
import ssl
from typing import Any, NamedTuple
from urllib.parse import parse_qsl, urlsplit

from planner.errors import InputError
from ryu_apps.store.base import StoreError

_TIMEOUT_S = 1.5
_DEFAULT_PORT = 2379


class Answer(NamedTuple):
    """A reply. After a `retried` call, an earlier attempt may have taken effect unseen."""

    data: dict[str, Any]
    retried: bool


class Gateway:
    """Takes ``etcd://HOST:PORT,HOST:PORT/PREFIX``, or ``etcds://...?ca=FILE&cert=FILE&key=FILE``."""

    def __init__(self, address: str) -> None:
        try:
            parts = urlsplit(address.replace("[", "%5B").replace("]", "%5D"))
            hosts = parts.netloc.replace("%5B", "[").replace("%5D", "]").split(",")
            members = [urlsplit(f"//{host}") for host in hosts]
            self._members = [(x.hostname or "", x.port or _DEFAULT_PORT) for x in members]
        except ValueError as error:
            raise InputError(f'"{address}" is not an address of etcd: {error}') from None
        files = dict(parse_qsl(parts.query))
        if not all(host for host, _ in self._members) or set(files) - {"ca", "cert", "key"}:
            raise InputError(f'"{address}" is not like etcd://HOST:2379,HOST:2379/PREFIX')
        if files and parts.scheme != "etcds":
            raise InputError(f'"{address}" has certificates; start it with etcds:// for TLS')
        self.prefix = (parts.path.strip("/") or "wanhelm") + "/"
        self._tls = _context(files) if parts.scheme == "etcds" else None
        self._idle: list[tuple[int, http.client.HTTPConnection]] = []
        self._preferred = 0

    def call(self, method: str, **request: Any) -> Answer:
        """Return the reply to a call such as ``kv/range``."""
        body, failure = json.dumps(request).encode(), ""
        # One more than the members, since a kept connection may be to one that has restarted.
        for attempt in range(len(self._members) + 1):
            member, connection = self._connection()
            try:
                connection.request("POST", f"/v3/{method}", body)
                response = connection.getresponse()
                data = json.loads(response.read())
                if response.status != http.client.OK:
                    raise ValueError(data.get("error", response.reason))
            except (OSError, ValueError, http.client.HTTPException) as error:
                connection.close()
                self.close()
                self._preferred = (member + 1) % len(self._members)
                failure = "{}:{}: {}".format(*self._members[member], error)
                if isinstance(error, TimeoutError) and attempt + 1 >= len(self._members):
                    break
            else:
                self._idle.append((member, connection))
                return Answer(data, attempt > 0)
        raise StoreError(f"etcd does not answer at {failure}")

    def close(self) -> None:
        """End the connections that are kept."""
        idle, self._idle = self._idle, []
        for _, connection in idle:
            connection.close()

    def _connection(self) -> tuple[int, http.client.HTTPConnection]:
        try:
            return self._idle.pop()
        except IndexError:
            host, port = self._members[member := self._preferred]
        if self._tls:
            return member, http.client.HTTPSConnection(
                host, port, timeout=_TIMEOUT_S, context=self._tls
            )
        return member, http.client.HTTPConnection(host, port, timeout=_TIMEOUT_S)


def _context(files: dict[str, str]) -> ssl.SSLContext:
    try:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        if "ca" in files:
            context.load_verify_locations(files["ca"])
        else:
            context.load_default_certs()
        if "cert" in files:
            context.load_cert_chain(files["cert"], files.get("key"))
    except OSError as error:
        raise InputError(f"cannot use {', '.join(files.values())} for TLS: {error}") from None
    return context
