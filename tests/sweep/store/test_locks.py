"""The folder's lock on a disk without `flock`."""

import os
import signal
import socket

import pytest

import sweep
from sweep.store.locks import in_use, locked

pytestmark = pytest.mark.usefixtures("without_flock")


def test_a_second_driver_is_told_of_the_first(tmp_path):
    with locked(tmp_path, []):
        assert in_use(tmp_path)
        holder = f"process {os.getpid()} on {socket.gethostname()}"
        with pytest.raises(sweep.InputError, match=holder), locked(tmp_path, []):
            pass
    assert not in_use(tmp_path)


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_lock_left_by_kill_is_named_on_another_node_and_taken_on_this(tmp_path):
    if not (child := os.fork()):
        try:
            with locked(tmp_path, []):
                os.kill(os.getpid(), signal.SIGKILL)
        finally:
            os._exit(1)
    os.waitpid(child, 0)
    marker = tmp_path / ".lock-holder"
    left = marker.read_text()

    marker.write_text(left.replace(f"\n{socket.gethostname()}", "\nnode17"))
    with pytest.raises(sweep.InputError) as refusal, locked(tmp_path, []):
        pass
    assert f"process {child} on node17" in str(refusal.value)
    assert str(refusal.value).endswith(f"delete {marker}")

    marker.write_text(left)
    with locked(tmp_path, []):
        assert marker.read_text().startswith(f"{os.getpid()}\n")
