"""A request's deadline counts from its arrival."""

import socket
import sys
import time

import flask
import pytest

from cofail_app.hosting import patience


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells when a request arrived")
def test_the_wait_for_a_thread_counts(clock):
    """The kernel measures the wait, so this test needs real pauses. A slow machine only widens its bounds."""
    with socket.create_server(("127.0.0.1", 0)) as server, socket.create_connection(server.getsockname()) as client:
        time.sleep(0.3)  # an open connection is no request yet
        before = time.perf_counter()
        client.sendall(b"GET / HTTP/1.1\r\n\r\n")
        with server.accept()[0] as connection:
            connection.recv(100)
            time.sleep(0.3)
            with flask.Flask(__name__).test_request_context(environ_base={"gunicorn.socket": connection}):
                arrived = patience.arrival()
    assert 0.25 < clock() - arrived < time.perf_counter() - before + 0.05
