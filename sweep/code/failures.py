"""Decide what a folder keeps of a failed reading, whose error may quote a user's data."""

import logging

from actors.code.private import has_data
from actors.simulation import ReadingResult
from analysis.status import StatusCode, failed
from sweep.code.spec import codes_of
from sweep.spec.schema import Spec

_WITHHELD = failed("the error is shown during the run and not saved, as it may quote your data")


class Failures:
    """The failures of one run. The first whose message is withheld is shown to the user."""

    def __init__(self) -> None:
        self._shown = False

    def to_keep(self, reading: ReadingResult, spec: Spec) -> ReadingResult:
        """Return a reading as it may be saved: without its error, if the code carries data."""
        status = reading.status
        if status.code is not StatusCode.FAILED:
            return reading
        if not any(map(has_data, codes_of(spec).values())):
            return reading
        if not self._shown:
            logging.getLogger("sweep").warning(
                "a reading of %s failed: %s", spec.name, status.cause
            )
            self._shown = True
        return reading._replace(status=_WITHHELD)
