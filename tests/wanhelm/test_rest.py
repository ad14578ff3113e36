"""The REST address, in front of a site that echoes what reaches it."""

import http.client
import os
import socket
import threading

import pytest

from planner.errors import InputError, SetupError, WanhelmError
from wanhelm.rest.server import serving_rest


@pytest.fixture(scope="module")
def door():
    def echo(connection):
        with connection, connection.makefile("rb") as stream:
            head = b"".join(iter(stream.readline, b"\r\n"))
            connection.sendall(b"HTTP/1.0 200 OK\r\n\r\n" + head + stream.read(4))

    def dial(site):
        dialled.append(site)
        if site == "unknown":
            raise InputError("no such node")
        if site == "late" and dialled.count(site) == 1:
            raise WanhelmError("no site serves REST just now")
        near, far = socket.socketpair()
        threading.Thread(target=echo, args=(far,)).start()
        return near

    def ask(headers):
        dialled.clear()
        client = http.client.HTTPConnection("localhost", ask.port)
        client.request("PUT", "/rules?all", b"body", headers)
        with client.getresponse() as response:
            return response.status, response.read().decode(), dialled

    dialled = []
    with serving_rest(dial, 0) as address:
        ask.port = int(address.rstrip("/").rpartition(":")[2])
        yield ask


def test_a_request_passes_whole_with_no_token_and_waits_out_a_failover(door):
    status, seen, dialled = door(
        {"Wanhelm-Site": "late", "Origin": f"http://localhost:{door.port}"}
    )
    assert (status, dialled) == (200, ["late", "late"])
    assert seen.startswith("PUT /rules?all HTTP/1.1\r\n") and seen.endswith("body")
    assert door({"Wanhelm-Site": "unknown"})[:2] == (400, "wanhelm: no such node\n")


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "rebound.example"},
        {"Origin": "http://localhost:1"},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_another_page_reaches_no_site(door, headers):
    status, _, dialled = door(headers)
    assert (status, dialled) == (403, [])


@pytest.mark.live
@pytest.mark.patient
def test_another_user_is_refused(door):
    os.seteuid(65534)
    try:
        connection = socket.socket()
    finally:
        os.seteuid(0)
    with connection:
        connection.connect(("127.0.0.1", door.port))
        connection.sendall(b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n")
        assert b" 403 " in connection.recv(100)


def test_a_port_that_is_taken_is_named_or_passed_over(door):
    with pytest.raises(SetupError, match=f"port {door.port}"), serving_rest(print, door.port):
        pass
    with serving_rest(print, door.port, or_any=True) as address:
        assert str(door.port) not in address
