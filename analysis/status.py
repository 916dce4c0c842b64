"""Whether a point is sound and, if it is not, why and what to try."""

from collections.abc import Mapping
from enum import StrEnum, auto
from typing import NamedTuple


class StatusCode(StrEnum):
    OK = auto()
    APART = auto()
    BIASED = auto()
    BUDGET = auto()
    CONDENSED = auto()
    DRAINED = auto()
    DRIFTING = auto()
    FAILED = auto()
    FROZEN = auto()
    INCONSISTENT = auto()
    INFEASIBLE = auto()
    MISSING = auto()
    OVERFLOW = auto()
    PENDING = auto()
    SHORT = auto()
    SLOW = auto()
    STUCK = auto()
    OTHER = auto()  # a user's own words, in a table from elsewhere


Advice = Mapping[StatusCode, str]


class Status(NamedTuple):
    """The status of a point, which tables hold as the text "code: cause; advice".

    A check that serves several kinds of economy gives no advice. Whoever knows the economy adds it.
    """

    code: StatusCode
    cause: str = ""
    advice: str = ""

    @property
    def sound(self) -> bool:
        return self.code is StatusCode.OK

    def advised(self, advice: Advice) -> "Status":
        return self._replace(advice=self.advice or advice.get(self.code, ""))

    def __str__(self) -> str:
        words = "; ".join(filter(None, [self.cause, self.advice]))
        return (
            words if self.code is StatusCode.OTHER else ": ".join(filter(None, [self.code, words]))
        )

    @classmethod
    def read(cls, text: str) -> "Status":
        """The status that was written as this text."""
        code, _, words = text.partition(": ")
        cause, _, advice = words.rpartition("; ") if "; " in words else (words, "", "")
        if code in _CODES:
            status = cls(StatusCode(code), cause, advice)
            if str(status) == text:
                return status
        return cls(StatusCode.OTHER, text)


_CODES = frozenset(map(str, StatusCode))
SOUND = Status(StatusCode.OK)


def unsettled(code: StatusCode, how: str, advice: str = "") -> Status:
    return Status(code, f"the economy was unsettled, {how}", advice)


def failed(cause: str) -> Status:
    """The work itself went wrong."""
    return Status(
        StatusCode.FAILED, " ".join(cause.split())[:300], "the same command tries it again"
    )


class Unsound(Exception):
    """A point has no sound reading."""

    def __init__(self, status: Status) -> None:
        super().__init__(status)
        self.status = status
