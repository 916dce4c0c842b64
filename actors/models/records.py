"""Keep memory flat by trimming a model's own data collectors, but never one that it reads.

Each store of a collector is watched. Whatever touches it, other than the library's own code for
adding to it, is taken to read it.
"""

import sys
from collections.abc import Callable, Iterable
from typing import Any
from weakref import WeakValueDictionary

from actors.models.agents import identity_of

_KEPT = 16  # of the latest records
_WRITERS = (
    *("__init__", "collect", "add_table_row", "_new_model_reporter", "_new_table"),
    *("_initialize_dataset_storage", "_store_dataset_snapshot", "record", "_record"),
)
# By module and class: for each store, the sequences and dicts in it that grow with every step.
_STORES: dict[tuple[str, str], dict[str, Callable[[Any], Iterable[Any]]]] = {
    ("mesa.datacollection", "DataCollector"): {
        "model_vars": lambda store: store.values(),
        "tables": lambda store: [column for table in store.values() for column in table.values()],
        "_agent_records": lambda store: [store],
        "_agenttype_records": lambda store: [store],
        "_collection_steps": lambda store: [store],
    },
    ("mesa.experimental.data_collection", "DataRecorder"): {
        "storage": lambda store: [dataset.blocks for dataset in store.values()]
    },
    ("agentpy.objects", "Object"): {"log": lambda store: store.values()},
}

_Store = tuple[int, str]  # a collector, by the order in which they were made, and an attribute


def _trim(record: Any) -> bool:
    """Drop all but the latest entries of a record, and return whether there were any to drop."""
    keys = list(record)[:-_KEPT] if isinstance(record, dict) else [0] * (len(record) - _KEPT)
    for key in keys:
        del record[key]
    return bool(keys)


class _Records:
    """This tracks what the process's one model has collected. Libraries' classes report to it."""

    def __init__(self) -> None:
        self.read: set[_Store] = set()  # it is kept when the model is made again
        self.heeded = True  # whether that spares a store
        self._watched: dict[type, dict[str, Any]] = {}
        self.begin()

    def begin(self) -> None:
        """Call this before a model is made."""
        self.missed = False  # whether the model has read a store that had been trimmed
        self._collectors: WeakValueDictionary[int, Any] = WeakValueDictionary()  # by number
        self._numbers: dict[int, int] = {}  # by identity
        self._trimmed: set[_Store] = set()
        self._made = self._steps = 0
        for (module, name), stores in _STORES.items():
            kind = getattr(sys.modules.get(module), name, None)
            if kind and kind not in self._watched:
                self._watched[kind] = stores
                for attribute in stores:
                    setattr(kind, attribute, self._watcher(kind, attribute))

    def _number_of(self, collector: Any) -> int | None:
        number = self._numbers.get(identity_of(collector), -1)
        return number if self._collectors.get(number) is collector else None

    def _watcher(self, kind: type, name: str) -> property:
        writers = {getattr(vars(kind).get(writer), "__code__", None) for writer in _WRITERS}

        def touched(collector: Any) -> None:
            number = self._number_of(collector)
            if number is not None:
                self.read.add((number, name))
                self.missed |= self.heeded and (number, name) in self._trimmed

        def get(collector: Any) -> Any:
            if sys._getframe(1).f_code not in writers:
                touched(collector)
            try:
                return collector.__dict__[name]
            except KeyError:
                raise AttributeError(name) from None

        def put(collector: Any, value: Any) -> None:
            if sys._getframe(1).f_code not in writers:
                touched(collector)  # the model may keep another name for it
            elif self._number_of(collector) is None:
                self._numbers[identity_of(collector)] = self._made
                self._collectors[self._made] = collector
                self._made += 1
            collector.__dict__[name] = value

        return property(get, put)

    def after_a_step(self) -> None:
        self._steps += 1
        if self._steps % _KEPT:
            return
        for number, collector in self._collectors.items():
            stores = next(x for kind, x in self._watched.items() if isinstance(collector, kind))
            for name, records in stores.items():
                spared = self.heeded and (number, name) in self.read
                if not spared and sum(map(_trim, records(vars(collector).get(name, {})))):
                    self._trimmed.add((number, name))


RECORDS = _Records()
