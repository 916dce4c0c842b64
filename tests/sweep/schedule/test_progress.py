import time

import pytest

from sweep.schedule import progress


@pytest.mark.parametrize(("seconds", "remaining", "times"), [(60, 8, 0), (200, 7, 0), (200, 8, 1)])
def test_a_long_wait_for_the_first_reading_is_explained_once(
    capsys, monkeypatch, seconds, remaining, times
):
    with progress.Display(8, 8, shown=True) as display:
        later = time.monotonic() + seconds
        monkeypatch.setattr(time, "monotonic", lambda: later)
        display.update(remaining, 2)
        display.update(remaining, 2)
    assert capsys.readouterr().err.count("mixes slowly") == times
