"""Call a function in another process, where a user's code can hang or crash without harm."""

import re
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from actors.processes.child import Child, Died, Raised

STUCK = "Stuck: "  # begins the cause of a failure that trying again will not mend
_LINGER_SECONDS = 3.0  # for the next call, or a pool, to take over a process that is already warm
_spare: list[Child] = []


def child_for(listener: Callable[[Any], None]) -> Child:
    with suppress(IndexError):
        child = _spare.pop()
        child.listener = listener
        if child.alive:
            return child
        child.kill()
    return Child(listener)


def _dismiss(child: Child) -> None:
    with suppress(ValueError):  # it has found work
        _spare.remove(child)
        child.kill()


def cause_of(death: Died) -> str:
    """Why a process died, with the user's line if its stack has one."""
    found = re.search(r'entropy-sweep-code-\w+[/\\]\w+[/\\](.*)", line (\d+)', death.stack)
    where = f", at {found[1]}, line {found[2]}" if found else ""
    if death.stack.startswith("Timeout"):
        return f"{STUCK}a step did not return{where}; mend the loop, or raise economy.step_seconds"
    return f"the process crashed ({death.how}){where}"


def call_apart(function: Callable[..., Any], *arguments: Any) -> Any:
    """The result. Raises ValueError with the cause if there is none. Ctrl-C ends the process."""
    answers: SimpleQueue[Any] = SimpleQueue()
    child = child_for(answers.put)
    try:
        child.call(function, *arguments)
        while True:
            with suppress(Empty):
                answer = answers.get(timeout=0.2)  # Windows hears Ctrl-C only between waits
                break
        if isinstance(answer, Raised | Died):
            cause = answer.cause if isinstance(answer, Raised) else cause_of(answer)
            raise ValueError(re.sub(f"^({STUCK}|ValueError: )", "", cause))
    except BaseException:
        child.kill()
        raise
    _spare.append(child)
    timer = threading.Timer(_LINGER_SECONDS, _dismiss, [child])
    timer.daemon = True
    timer.start()
    return answer
