"""Rules of exchange against a plain Numba loop and against Mesa, and the time of a temperature."""

from collections.abc import Callable
from functools import partial
from typing import Any

import mesa
import numba
import numpy as np

import sweep
from benchmarks.cases import AGENTS, cases
from benchmarks.timing import best_of, reading, spec_of, table
from sweep.spec.options import try_out
from validation.families import SOURCE

# For each rule: its trait, that trait's value and two references', and the shared parameters.
RULES: dict[str, tuple[str, tuple[float, ...], dict[str, float]]] = {
    "savers": ("keep", (0.5, 0.0, 0.9), {}),
    "angle": ("omega", (0.3, 0.7, 0.05), {"bias": 0.55}),
    "yard_sale": ("tax", (0.05, 0.1, 0.02), {"stake": 0.3}),
    "givers": ("gift", (0.5, 0.9, 0.15), {}),
    "bullies": ("keep", (0.5, 0.0, 0.9), {"edge": 0.05}),
    "charity": ("keep", (0.5, 0.0, 0.9), {"alms": 0.1}),
    "coins": ("chance", (0.8, 1.0, 0.6), {}),
    "metropolis": ("eta", (2.5, 1.0, 4.0), {"burden": 0.05}),
}
COMPILED_STEPS, MESA_STEPS = 20_000, 50  # each has one encounter for every two agents
PRECISION, SEEDS = 0.002, range(4)


def _function(source: str, name: str) -> Callable[..., Any]:
    names: dict[str, Any] = {}
    exec(source, names)
    return names[name]


def _plain_loop(name: str, trait: float, shared: tuple[float, ...]) -> Callable[[], None]:
    """Write the loop as most people do, with Numba's own `np.random`."""
    meet = numba.njit(_function(SOURCE.replace("rng.", "np.random.") + "import numpy as np", name))

    @numba.njit
    def loop(held: Any, traits: Any, encounters: int) -> None:
        for _ in range(encounters):
            i, j = np.random.randint(len(held)), np.random.randint(len(held))  # noqa: NPY002
            if i != j:
                held[i], held[j] = meet(held[i], held[j], None, traits[i], traits[j], *shared)

    return partial(loop, np.ones(AGENTS), np.full(AGENTS, trait), COMPILED_STEPS * AGENTS // 2)


def _in_mesa(name: str, trait: float, shared: tuple[float, ...]) -> Callable[[], None]:
    """Write the model as Mesa's tutorial does: each agent in turn picks a partner."""
    meet, model = _function(SOURCE, name), mesa.Model(rng=0)

    class Trader(mesa.Agent):
        wealth = 1.0

        def step(self) -> None:
            other = self.random.choice(traders)
            if other is not self:
                held = meet(self.wealth, other.wealth, self.random, trait, trait, *shared)
                self.wealth, other.wealth = held

    traders = [Trader(model) for _ in range(AGENTS)]

    def run() -> None:
        for _ in range(MESA_STEPS // 2):
            model.agents.shuffle_do("step")

    return run


def _readings(spec: sweep.Spec, totals: tuple[float, ...]) -> None:
    for seed in SEEDS:
        reading(spec, totals, PRECISION, seed)


def _row(name: str) -> list[str]:
    trait, (own, *references), shared = RULES[name]
    group = {"kind": "rule", "count": AGENTS, "rule": f"rules.py:{name}", "source": SOURCE}
    spec = sweep.Spec(
        agents=[group | {"parameters": {trait: own} | shared}],
        grid={"M": AGENTS},
        meter={"references": [{trait: x} for x in references]},
    )
    spec, satiable = try_out(spec), cases(np)["satiable"]
    work = {
        "ours": partial(sweep.Simulation(spec, at={"M": AGENTS}).run, COMPILED_STEPS),
        "plain": _plain_loop(name, own, tuple(shared.values())),
        "mesa": _in_mesa(name, own, tuple(shared.values())),
        "temperature": partial(_readings, spec, (float(AGENTS),)),
        "satiable": partial(_readings, spec_of(satiable.group, satiable.totals), satiable.totals),
    }
    seconds = best_of(4, work)
    in_mesa = seconds["mesa"] * COMPILED_STEPS / MESA_STEPS
    return [
        f"`{name}`",
        f"{1e9 * seconds['ours'] / (COMPILED_STEPS * AGENTS / 2):.1f} ns",
        f"{seconds['plain'] / seconds['ours']:.1f}x",
        f"{in_mesa / seconds['ours']:.0f}x",
        f"{seconds['temperature'] / len(SEEDS):.3f} s",
        f"{seconds['temperature'] / seconds['satiable']:.1f}x",
    ]


def main() -> None:
    header = ["Rule", "An encounter", "Against plain Numba", "Against Mesa"]
    table([*header, "A temperature to 0.2%", "Over a satiable reading"], map(_row, RULES))
