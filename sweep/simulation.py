"""`sweep.Simulation`: one economy in memory, made from a spec."""

import weakref
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from numbers import Real
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from actors import simulation
from actors.meters.sampler import Request
from actors.processes.crashes import CodeError, Crashed, Stuck
from actors.reading import ReadingTask, Series
from analysis.arrays import Floats
from analysis.errors import InputError
from analysis.readings import columns_of, total_name
from analysis.status import Unsound
from analysis.summary import caution_of
from sweep import limits
from sweep.driver import run
from sweep.errors import RunError, under
from sweep.results.result import Result
from sweep.schedule.plan import job_of
from sweep.spec.options import spec_at, try_out, with_data, with_options
from sweep.spec.schema import Spec, points_of

_NEIGHBOURS = (0.8, 1.0, 1.25)  # of each total, for a method that cannot read one state alone


def _whole(name: str, given: Any, least: int) -> int:
    if isinstance(given, Real) and float(given).is_integer() and float(given) >= least:
        return int(float(given))
    raise InputError(f"{name}: got {given!r}; give a whole number, {least} or more")


class Simulation(simulation.Simulation):
    """One economy in memory, which starts from equal shares. Nothing is written to disk.

    Parameters
    ----------
    spec : a `Spec`, a dict of its keys, a spec file or a preset's name. It needs no grid.
    at : the totals, as in {"M": 1000, "G1": 500}. One that the spec's grid fixes may be left out.
    seed : the seed of all its random numbers. By default it is the spec's `run.seed`.

    Examples
    --------
    >>> agents = [{"kind": "cobb-douglas", "count": 200}]
    >>> economy = sweep.Simulation({"agents": agents}, at={"M": 100, "G1": 300})
    >>> economy.run(steps=50)
    >>> economy.holdings.shape
    (200, 2)
    >>> round(economy.read(precision=0.005)["beta"])
    6
    """

    def __init__(
        self,
        spec: Spec | Mapping[str, Any] | str | Path,
        at: Mapping[str, float] | None = None,
        *,
        seed: int | None = None,
    ) -> None:
        self.spec = try_out(with_data(with_options(spec_at(spec, at), {"run.seed": seed})))
        self._job, self._rounds = job_of(self.spec), 0
        super().__init__(self._job.configuration)
        self._ending = weakref.finalize(self, self._economy.end)
        self._point = tuple(points_of(self.spec)[0].tolist())
        self.place(self._point, self._task().streams(self._job))
        with self._running():
            self.start_equal()

    def _task(self) -> ReadingTask:
        """Its random streams are those of a run's first replica, with a round for each reading."""
        series = Series.alternating(0, self.spec.meter.exponent)
        return ReadingTask(self._point, series, self._rounds, self.spec.run.precision)

    @contextmanager
    def _running(self) -> Iterator[None]:
        if not self._ending.alive:
            raise RunError("this simulation has been closed; make another")
        try:
            yield
        except Unsound as why:
            status = why.status.advised(self.configuration.wording.advice)
            raise RunError(str(status)) from None
        except (CodeError, Crashed, Stuck, FloatingPointError) as error:
            raise RunError(str(error)) from None

    @property
    def totals(self) -> dict[str, float]:
        """The total of money and of each good, by name. Only `transfer` changes them."""
        totals = self._totals + self.configuration.population.origin
        return {total_name(good): float(f"{total:.12g}") for good, total in enumerate(totals)}

    def run(self, steps: int = 1) -> None:
        """Let the agents trade, by the economy's own rules alone.

        Parameters
        ----------
        steps : how long for. A model takes its own steps. In any other economy of N agents, a step
            is N / 2 encounters, so that an agent has one on average.

        Examples
        --------
        >>> economy.run(steps=100)
        """
        if _whole("steps", steps, 0):
            self.sample(1, every=steps)

    def sample(self, count: int, every: int = 1) -> Floats:
        """Run on, and take snapshots of the holdings.

        Parameters
        ----------
        count : the number of snapshots
        every : the steps before each of them

        Returns
        -------
        An array of snapshots by agents by goods, with money first.

        Examples
        --------
        >>> economy.sample(20, every=10).shape
        (20, 200, 2)
        """
        count, every = _whole("count", count, 1), _whole("every", every, 1)
        if count * self._economy.holdings.size > limits.SAMPLED_HOLDINGS:
            most = limits.SAMPLED_HOLDINGS // self._economy.holdings.size
            raise InputError(f"count: got {count:,}; take at most {most:,} snapshots at a time")
        with self._running():
            return super().sample(count, every)

    def transfer(self, agents: ArrayLike, amounts: ArrayLike) -> None:
        """Give some agents holdings from outside, or take them away. This changes the totals.

        Parameters
        ----------
        agents : their numbers, from 0
        amounts : a row of money and goods for each of them, or one row for them all. An amount
            that is negative is taken away. If an agent could not hold the outcome, this raises
            InputError and changes nothing.

        Examples
        --------
        >>> economy.transfer([0, 1], [5, 0])
        >>> economy.totals
        {'M': 110.0, 'G1': 300.0}
        """
        rows, (count, width) = np.atleast_1d(agents), self._economy.holdings.shape
        if rows.ndim > 1 or rows.dtype.kind not in "iu" or ((rows < 0) | (rows >= count)).any():
            raise InputError(f"agents: give a list of their numbers, from 0 to {count - 1}")
        with under("amounts: "):
            given = np.asarray(amounts, float)
        if width == 1 and given.ndim < 2:  # money alone needs no brackets
            given = given.reshape(-1, 1)
        if given.shape not in ((width,), (1, width), (len(rows), width)):
            names = ", ".join(self.totals)
            raise InputError(f"amounts: give a row [{names}] for each agent, or one for them all")
        with under("amounts: "), self._running():
            super().transfer(rows, given)

    def equilibrate(self) -> None:
        """Run on until the economy has forgotten where it was, as a run does before a reading.

        Free trade mixes an economy that bands or a graph hold back, unless the spec has
        `economy.free_mixing = false`. If no steady state is reached within `run.budget`, this
        raises RunError with the reason.

        Examples
        --------
        >>> economy.equilibrate()
        """
        with self._running():
            self.settle(self.spec.run.precision, self.spec.run.budget)

    def read(self, precision: float | None = None) -> pd.Series:
        """Equilibrate the economy, and read the value of money and of each good.

        One reading tests nothing of the theory: for that, use `sweep.run`. Reweighting cannot read
        one state alone, so it runs copies of the economy at neighbouring totals, and adds the
        `caution` that their verdict calls for.

        Parameters
        ----------
        precision : the relative standard error wanted. By default it is the spec's.

        Returns
        -------
        A Series like a row of `Result.readings`. Unless its `status` is "ok", it has no values.

        Examples
        --------
        >>> economy.read(precision=0.01)["status"]
        'ok'
        """
        spec = with_options(self.spec, {"run.precision": precision})
        if not spec.meter.reads_one_state:
            return self._read_among_neighbours(spec)
        request = Request(spec.run.precision, spec.run.budget, spec.meter.exponent)
        self._streams = self._streams._replace(meter=self._task().streams(self._job).meter)
        self._rounds += 1
        with self._running():
            reading = self.measure(self._job.sampler, request)
        if not reading.status.sound:  # one that ran out of budget has rough values
            blank = simulation.ReadingResult.unsound(reading.status, len(self.totals))
            reading = blank._replace(encounters=reading.encounters)
        totals = np.array([list(self.totals.values())])
        columns = columns_of(totals, reading.values[None], reading.covariance[None])
        row: dict[str, Any] = {name: float(column[0]) for name, column in columns.items()}
        row |= {"status": str(reading.status), "encounters": reading.encounters}
        return pd.Series(row, name=self.spec.name)

    def _read_among_neighbours(self, spec: Spec) -> pd.Series:
        population, totals = self.configuration.population, self.totals
        spare = np.array(list(totals.values())) - population.least
        levels = population.least + np.outer(_NEIGHBOURS, spare)
        levels = np.where(
            population.whole, np.round(levels / population.measure) * population.measure, levels
        )
        levels[_NEIGHBOURS.index(1)] = list(totals.values())
        grid = {name: np.unique(levels[:, good]) for good, name in enumerate(totals)}
        result = run(Spec(**spec.to_dict() | {"grid": grid}), progress=False)
        assert isinstance(result, Result)
        here = np.isclose(result.readings[list(totals)], list(totals.values()), 1e-9, 0).all(axis=1)
        row = result.readings[here].iloc[0].to_dict()
        return pd.Series(row | {"caution": caution_of(result.summary)}, name=spec.name)

    def close(self) -> None:
        """End the process in which a model runs. A `with` block does this, and so does Python.

        Examples
        --------
        >>> economy.close()
        """
        self._ending()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        totals = ", ".join(f"{name} = {total:g}" for name, total in self.totals.items())
        return f"<Simulation of {self.spec.name}: {len(self._economy.holdings)} agents, {totals}>"
