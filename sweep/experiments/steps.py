"""Read an experiment's steps as a user writes them: in a file, or as a list of dicts."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, ValidationError

from actors.section import Positive, Section, Whole
from analysis.errors import InputError
from analysis.experiments.forecast import Step, posting
from analysis.readings import total_name
from sweep import limits
from sweep.errors import nearest
from sweep.spec import reading as specs
from sweep.spec.explain import explain

NAMED = ("ramp", "carnot", "flexibility", "onsager")


class _Step(Section):
    prices: dict[str, Positive] = Field(default_factory=dict)
    temperature: Positive | None = None
    stages: Annotated[Whole, Field(ge=1, le=limits.STAGES)] = 1


class _Steps(Section):
    steps: Annotated[list[_Step], Field(min_length=1)]


def _given(steps: Any) -> Any:
    if isinstance(steps, str | PathLike):
        path = Path(steps).expanduser()
        if not path.is_file():
            raise InputError(f"there is no file or experiment {steps}; {nearest(steps, NAMED)}")
        return specs.read_toml(path)
    if isinstance(steps, Mapping):
        return steps if "steps" in steps else {"steps": [steps]}
    if isinstance(steps, Sequence):
        return {"steps": steps}
    raise InputError(
        f"steps: got a {type(steps).__name__}; give a list of dicts, a file, or one of "
        f"{', '.join(NAMED)}"
    )


def _step(step: _Step, key: str, width: int) -> Step:
    goods = {total_name(good): good for good in range(1, width)}
    terms = {} if step.temperature is None else {0: step.temperature}
    for name, price in step.prices.items():
        if name.upper() not in goods:
            fix = nearest(name.upper(), goods) if goods else "it has money alone"
            raise InputError(f"{key}.prices.{name}: the economy has no such good; {fix}")
        terms[goods[name.upper()]] = price
    if not terms:
        raise InputError(f"{key}: it posts nothing; give prices, a temperature, or both")
    return Step(posting(width, terms), step.stages)


def read_steps(steps: Any, width: int) -> list[Step]:
    """Read the steps for an economy of `width` totals. An InputError names the key and the fix."""
    data = specs.plain(_given(steps))
    try:
        checked = _Steps(**data).steps
    except ValidationError as failure:
        keys = explain(failure, data, lambda path: list((_Step if path else _Steps).model_fields))
        raise InputError(keys) from None
    count = sum(step.stages for step in checked)
    if count > limits.STAGES:
        raise InputError(f"steps: they have {count:,} stages; use at most {limits.STAGES:,}")
    return [_step(step, f"steps.{number}", width) for number, step in enumerate(checked)]
