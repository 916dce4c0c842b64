"""Numbers and lists as they are written in a sentence."""

import math


def with_error(value: float, error: float | None) -> str:
    """Write a value and its error, both to the place of the error's second figure."""
    if error is None or not error > 1e-8 * abs(value):
        return f"{value:.6g}"
    places = max(0, 1 - math.floor(math.log10(error)))
    return f"{value:.{places}f} +/- {error:.{places}f}"


def percent(share: float) -> str:
    """Write a share as a percentage, to two figures."""
    return f"{float(f'{100 * share:.2g}'):g}%"


def p_figure(p_value: float | None) -> str:
    """Write a p-value for a table, or a dash if there is none."""
    if p_value is None:
        return "-"
    return f"{p_value:.2g}" if p_value >= 1e-15 else "<1e-15"


def listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def sentence_of(words: str) -> str:
    return f"{words[:1].upper()}{words[1:]}."


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
