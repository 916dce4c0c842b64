import math

import numpy as np
import pytest

from analysis.estimators.bracketing import Lattice, Probe, brackets, next_probe
from analysis.estimators.chi_square import LEVEL, level_at_look


def searched(function, noise, seed, width=0.05, bisect=False):
    random, lattice, probes = np.random.default_rng(seed), Lattice.of(width), {}

    def look(x, effort):
        error = noise / math.sqrt(effort)
        value = function(x) + error * random.normal()
        side = int(value > 3 * error) - int(value < -3 * error)
        probes[x] = Probe(x, side, value, 3 * error, effort)

    for x in lattice.scan(0, 2, 5):
        look(x, 1.0)
    for count in range(5, 40):
        (bracket,) = brackets(list(probes.values()))
        if lattice.closes(bracket):
            return bracket, count
        x, effort = next_probe(list(probes.values()), bracket, lattice, bisect and count % 2)
        look(x, max(effort, 3 * probes[x].effort) if x in probes else effort)
    raise AssertionError("the bracket did not close")


@pytest.mark.parametrize("slope", [1, -1])
def test_a_noisy_bracket_closes_on_the_root_in_few_probes(slope):
    """An end is wrong with a chance under 0.0014, so 3 misses in 200 would be 4 errors too many."""
    roots = np.random.default_rng(0).uniform(0.3, 1.7, 200)
    found = [
        searched(lambda x, r=r: slope * math.log1p((x - r) / 2), 0.005, k)
        for k, r in enumerate(roots)
    ]
    held = [b.low.x <= root <= b.high.x for (b, _), root in zip(found, roots, strict=True)]
    assert sum(held) >= 198
    assert np.mean([count for _, count in found]) < 41 / 3


def test_bisection_rescues_a_function_that_is_nearly_a_step():
    def step(x):
        return 100.0 if x > 1.43 else -0.01

    bracket, _ = searched(step, 1e-4, 0, 0.01, bisect=True)
    assert bracket.low.x <= 1.43 < bracket.high.x
    with pytest.raises(AssertionError, match="did not close"):
        searched(step, 1e-4, 0, 0.01)


def test_places_are_round_numbers_and_avoid_what_cannot_be_measured():
    assert Lattice.of(0.05).scan(0.1, 1.5, 5) == [0.1, 0.45, 0.8, 1.15, 1.5]
    assert Lattice.of(1, whole=True).scan(2, 4, 5) == [2, 3, 4]
    ends, lattice = [Probe(0, -1), Probe(4, 1)], Lattice.of(1, whole=True)
    assert next_probe([*ends, Probe(2, None)], *brackets(ends), lattice) == (3, 1)
    assert (
        next_probe([*ends, *(Probe(x, None) for x in (1, 2, 3))], *brackets(ends), lattice) is None
    )


def test_the_levels_of_all_looks_add_up_to_that_of_one():
    assert LEVEL * 0.99 < sum(map(level_at_look, range(1, 1000))) < LEVEL
