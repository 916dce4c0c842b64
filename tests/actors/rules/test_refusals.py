"""A faulty rule or spec is refused before any work, with its cause."""

import pytest

import sweep
from tests.followers import family, followers, reading


def refusal(keys, at=None):
    with pytest.raises(sweep.InputError) as error:
        sweep.Simulation(keys, at=at or {"M": 1000})
    return str(error.value)


def rule(*lines):
    source = "\n    ".join(["def meet(a, b, rng):", *lines]) + "\n"
    return followers("meet", source=source)


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (["u = rng.random()", "return u * a, b"], ["does not conserve money", "line 3", "a = "]),
        (["return a - 1, b + 1"], ["below the floor", "line 2", "a = "]),
        (["if a > 15 * b:", "    return a, 0.0", "return b, a"], ["conserve", "line 3", "b = "]),
        (["return a + b"], ["returned", "what each of the two"]),
        (["return a, b"], ["moved no money"]),
        (["return a * (b - b) / (b - b), b"], ["no number", "line 2"]),
        (["import fractions", "return b, a"], ["compile", "line 2"]),
        (["return b, wealth"], ["wealth", "line 2"]),
    ],
)
def test_a_faulty_rule_is_refused_with_its_line_and_its_meeting(lines, words):
    said = refusal({"agents": [rule(*lines)]})
    assert all(word in said for word in words), said


def test_a_fault_that_the_trial_missed_leaves_no_reading():
    group = rule(
        "if rng.random() < 2e-7:",
        "    return a, b + 1",
        "new = (a + b) * rng.random()",
        "return new, a + b - new",
    )
    keys = {"agents": [group], "grid": {"M": 1000}}
    economy = sweep.Simulation(keys, at={"M": 1000})
    with pytest.raises(sweep.RunError, match="look for a rare branch"):
        economy.run(steps=200_000)


@pytest.mark.parametrize(
    ("agents", "words"),
    [
        ([followers("savers", keep=0.5), followers("givers", gift=0.5)], "agents.1.rule"),
        ([followers("savers", keep=0.5), {"kind": "cobb-douglas", "count": 9}], "agents.1.kind"),
        ([followers("angle", omega=0.5, bias=x) for x in (0.5, 0.6)], "bias_a and bias_b"),
        ([followers("savers", keep_a=0.5)], "write keep"),
        ([followers("savers")], "keep"),
        (
            [followers("f", source="def f(a, b, k_a, k_b):\n    return b, a\n", k=1)],
            "third argument",
        ),
    ],
)
def test_groups_must_share_one_rule(agents, words):
    assert words in refusal({"agents": agents})


@pytest.mark.parametrize(
    ("references", "words"),
    [([{"omgea": 0.1}], "did you mean 'omega'"), ([{"bias": 0.6}], "the same for all")],
)
def test_a_reference_differs_only_in_traits(references, words):
    keys = family("angle", "omega", 0.25, [], bias=0.5) | {"meter": {"references": references}}
    assert words in refusal(keys)


def test_a_misspelt_key_of_references_is_named():
    keys = family("savers", "keep", 0.5, []) | {"meter": {"reference": [{"keep": 0}]}}
    assert "did you mean 'references'" in refusal(keys)


def test_references_are_for_rules_alone():
    keys = {"agents": [{"kind": "cobb-douglas", "count": 9}], "meter": {"references": [{"a": 1}]}}
    assert "references" in refusal(keys)


def test_a_reference_that_breaks_the_rule_is_found_by_the_trial():
    with pytest.raises(sweep.InputError, match=r"below the floor.*omega_. = 1\.5"):
        reading(family("angle", "omega", 0.25, [1.5], bias=0.5), 1000)
