"""The tests of readings by references. The zeroth law is the one that decides."""

from analysis.battery import (
    CONCAVITY,
    FLUCTUATIONS,
    METERS,
    PATH,
    PURE_MONEY,
    REPLICAS,
    STARTS,
    moot,
)
from analysis.outcomes import Outcome
from analysis.references import zeroth_law
from analysis.references.wording import of_zeroth_law
from analysis.wording.fluctuations import no_ratios

REFERENCE_TESTS = (
    PATH,
    CONCAVITY,
    PURE_MONEY,
    METERS._replace(judge=zeroth_law.judge, describe=of_zeroth_law, role_in=zeroth_law.role_in),
    REPLICAS,
    STARTS,
    moot(
        FLUCTUATIONS,
        Outcome.DOES_NOT_APPLY,
        "S says nothing of fluctuations here, as its scale is the reference's.",
        **no_ratios(),
    ),
)
