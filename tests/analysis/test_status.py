from hypothesis import given
from hypothesis import strategies as st

from actors import statuses
from analysis.status import SOUND, Status, StatusCode, failed

WORDS = st.text("ab :;,.", max_size=12)


@given(
    st.sampled_from(["ok", "slow", "failed", "Slow", "mine", ""]),
    st.sampled_from([": ", ""]),
    WORDS,
)
def test_any_text_is_written_as_it_was_read(code, colon, words):
    assert str(Status.read(code + colon + words)) == code + colon + words


def test_a_status_is_read_as_it_was_written():
    for status in (SOUND, statuses.SLOW_METER, statuses.unmixed(1e9), failed("a: b; fix\nit")):
        assert Status.read(str(status)) == status
    assert Status.read("slowly does it").code is StatusCode.OTHER


def test_advice_is_added_only_where_there_is_none():
    advice = dict.fromkeys(StatusCode, "wait")
    assert str(statuses.STUCK.advised(advice)).endswith("as the start made it; wait")
    assert statuses.SLOW.advised(advice) == statuses.SLOW
