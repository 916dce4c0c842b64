"""Joining by ray://, with Ray's side played by a mock."""

import socket
from unittest.mock import Mock

import pytest

from sweep.schedule.workers.cluster import joining

ABORTED = ConnectionAbortedError(
    "Initialization failure from server:\nTraceback (most recent call last):\n"
    + '  File "proxier.py", line 750, in Datapath\n    if not start(\n       ^^^^^^\n' * 9
    + "RuntimeError: Starting Ray client server failed.\n"
)


@pytest.fixture
def address():
    with socket.create_server(("127.0.0.1", 0)) as server:
        yield f"ray://127.0.0.1:{server.getsockname()[1]}"


def test_a_server_that_dies_as_it_starts_is_asked_for_again(address, monkeypatch):
    ray = Mock(**{"init.side_effect": [ABORTED, ABORTED, None]})
    monkeypatch.setattr(joining, "ray", ray)
    joining.join(address, None)
    assert (ray.init.call_count, ray.shutdown.call_count) == (3, 2)


def test_one_that_always_dies_is_reported_by_its_cause(address, monkeypatch):
    monkeypatch.setattr(joining, "ray", Mock(**{"init.side_effect": ABORTED}))
    with pytest.raises(ConnectionAbortedError) as caught:
        joining.join(address, None)
    message = joining.explain(address, caught.value)
    assert "RuntimeError: Starting Ray client server failed" in message
    assert "proxier.py" not in message
