"""Reading a rule of exchange with references: members of its own family, as thermometers."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from actors.economies.base import Configuration
from actors.equilibration.starts import Start
from actors.meters.sampler import NewSampler
from actors.reading import FIRST_CHECK, Series
from actors.rules.economy import RuleConfiguration
from actors.rules.kind import traits_in
from actors.rules.references import COLUMN, CalibratedSampler, ReferenceSampler
from actors.section import Real
from analysis.analyse import Measured
from analysis.arrays import Floats
from analysis.battery import METERS, Test
from analysis.references.battery import REFERENCE_TESTS
from analysis.references.zeroth_law import Calibrated
from analysis.verdicts.evidence import Run, Scale
from sweep import limits
from sweep.errors import nearest
from sweep.methods.base import Check, Method, Taken

_FIRST_NUMBER = FIRST_CHECK + 16  # the series of reference k has this number plus k


class References(Method):
    """Each reference gives the traits in which it differs. The first sets the scale."""

    method: Literal["references"] = "references"
    references: Annotated[
        tuple[dict[str, Real], ...], Field(min_length=1, max_length=limits.REFERENCES)
    ]

    described = (
        "The temperature was read as the mean holding, above any floor, of a large reference "
        "economy whose agents follow the same rule, at which no money would flow between the two "
        "in weak contact."
    )
    columns = (COLUMN,)

    def identity(self, economy: Configuration) -> dict[str, object]:
        rows = [row.tolist() for row in self.traits(economy)]
        return super().identity(economy) | {"references": rows}

    def traits(self, economy: Configuration) -> list[Floats]:
        """Return all the traits of each reference. One that it does not give is the economy's."""
        assert isinstance(economy, RuleConfiguration)
        own = dict(zip(economy.groups[0].traits, economy.traits[0].tolist(), strict=True))
        return [np.array(list((own | given).values())) for given in self.references]

    def check(self, economy: Configuration, points: int) -> None:
        if not isinstance(economy, RuleConfiguration):
            raise ValueError('meter.references: these are for agents of kind = "rule"; remove them')
        if economy.population.goods:
            raise ValueError(
                "meter.method: references read money alone; remove the goods, or use "
                'meter.method = "reweighting"'
            )
        group = economy.groups[0]
        differ = (economy.traits != economy.traits[0]).any(axis=0)
        for number, given in enumerate(self.references):
            key = f"meter.references.{number}"
            for name in given:
                if name in group.shared:
                    raise ValueError(
                        f"{key}.{name}: this is the same for all who follow the rule; to make it a "
                        f"trait, have the rule take {name}_a and {name}_b"
                    )
                if name in traits_in(group.code) and name not in group.traits:
                    raise ValueError(f"{key}.{name}: give the economy's own in agents.0.parameters")
                if name not in group.traits:
                    fix = nearest(name, group.traits) if group.traits else "give them some"
                    raise ValueError(f"{key}.{name}: the agents have no such trait; {fix}")
            for name, differs in zip(group.traits, differ, strict=True):
                if differs and name not in given:
                    raise ValueError(f"{key}.{name}: the agents differ in this; give it a value")

    def sampler(self, economy: Configuration) -> NewSampler:
        return partial(ReferenceSampler, references=self.traits(economy))

    def checks(self, economy: Configuration) -> list[Check]:
        """Each further reference reads three points, and is calibrated against the first there."""
        checks = []
        for number in range(1, len(self.references)):
            series = Series(_FIRST_NUMBER + number, Start.EQUAL, self.exponent)
            sampler = partial(CalibratedSampler, references=self.traits(economy), number=number)
            checks.append(Check(series, METERS.name, sampler, expensive=True))
        return checks

    @property
    def tests(self) -> Sequence[Test]:
        return REFERENCE_TESTS

    def estimate(
        self,
        table: pd.DataFrame,
        run: Run,
        others: Sequence[Taken],
        economy: Configuration,
        precision: float,
    ) -> Measured:
        assert isinstance(economy, RuleConfiguration)
        first, *further = self.traits(economy)
        calibrated = [
            _calibrated(economy, first, traits, taken)
            for traits, taken in zip(further, others, strict=True)
        ]
        digest = hashlib.sha256(f"{economy.family} {first.tolist()}".encode()).hexdigest()
        scale = Scale(_described(economy, first), digest[:16], float(economy.zero[0]))
        return Measured(table, replace(run, scale=scale), economy.population.origin, calibrated)


def _described(economy: RuleConfiguration, traits: Floats) -> str:
    named = zip(economy.groups[0].traits, traits, strict=True)
    return ", ".join(f"{name} = {value:g}" for name, value in named) or "no traits"


def _calibrated(
    economy: RuleConfiguration, first: Floats, traits: Floats, taken: Taken
) -> Calibrated:
    """Collect what the test needs of the reference with these traits."""
    members = [tuple(first), tuple(traits)]
    if economy.alike and economy.mixing is None:  # on another graph it has another steady state
        members.append(tuple(economy.traits[0]))
    has_twins = len(set(members)) < len(members)
    kept = [np.frombuffer(data) for data in taken.singles.get(COLUMN, [])]
    return Calibrated(
        taken.table, _described(economy, traits), has_twins, np.reshape(kept, (-1, 3, 2))
    )
