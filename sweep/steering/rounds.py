"""A plan of several rounds is a generator. It yields the runs whose lacking readings it needs, and
goes on once they have been taken."""

from collections.abc import Callable, Iterable, Iterator

from sweep.store.run import Store

Rounds = Iterator[list[Store]]
Say = Callable[[str], None]  # prints a decision


def labelled(say: Say, label: str) -> Say:
    return (lambda line: say(f"{label}: {line}")) if label else say


def together(plans: Iterable[Rounds]) -> Rounds:
    """Side by side, so that their readings share the workers."""
    going = list(plans)
    while asked := [(plan, stores) for plan in going if (stores := next(plan, None))]:
        going = [plan for plan, _ in asked]
        yield [store for _, stores in asked for store in stores]
