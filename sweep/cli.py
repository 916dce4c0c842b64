"""The `sweep` command. Slow imports are made inside the commands, so that help is instant."""

import atexit
import gc
import logging
import os
import signal
import sys
import warnings
from pathlib import Path
from typing import Annotated, Any, NoReturn

import typer
from typer import Argument, Option
from typer.core import TyperGroup

from actors.processes.streams import outlive_readers
from analysis.errors import InputError
from sweep.errors import RunError
from sweep.schedule.signals import interrupt
from sweep.spec import presets
from sweep.version import VERSION


def _leave(code: int, message: str) -> NoReturn:
    """Print a message and exit at once, as threads may be in compiled code or waiting on Ray."""
    sys.stdout.flush()
    words, gap, listing = message.partition("\n\n    ")  # code to copy keeps its lines
    print(" ".join(words.splitlines()) + gap + listing, file=sys.stderr, flush=True)
    os._exit(code)


class _Commands(TyperGroup):
    """A group of commands that turns each expected early end into one line and an exit status."""

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt as stop:
            _leave(130, f"Stopped: {str(stop) or 'the command was interrupted'}.")
        except InputError as error:
            _leave(2, f"error: {error}")
        except RunError as error:
            _leave(1, f"error: {error}")


app = typer.Typer(
    cls=_Commands,
    help="Measure the entropy of simulated exchange economies.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Out = Annotated[
    Path, Option(metavar="DIR", help="The folder for the results, or s3://bucket/path.")
]
Workers = Annotated[int | None, Option(help="The most actors at once. By default, one per core.")]
Address = Annotated[
    str | None,
    Option(
        help="local starts a private Ray; auto or HOST:PORT joins a cluster. By default, no Ray."
    ),
]
Seed = Annotated[int | None, Option(help="Overrides run.seed.")]
Replicas = Annotated[int | None, Option(help="Overrides run.replicas.")]
Precision = Annotated[float | None, Option(help="The relative standard error wanted of a reading.")]
SecondMeter = Annotated[
    float | None,
    Option(metavar="EXPONENT", help="Read everything again with this meter, and compare the two."),
]
Meter = Annotated[
    str | None, Option(metavar="simulated|balance|reweighting", help="Overrides meter.method.")
]
NoFigures = Annotated[bool, Option("--no-figures", help="Write the report without drawing.")]


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"entropy-sweep {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


def _start_a_worker() -> None:
    """Start a worker process now, so that it loads while the driver makes its own imports."""
    from actors.processes import pool

    pool.start_early()


def _announce(outcome: Any) -> None:
    print(outcome, flush=True)


def _conclude(outcome: Any) -> None:
    """Print where the report is, and exit with status 1 if any point is unsound.

    A search for the boundary of the sound points is meant to meet unsound ones, so it is exempt.
    """
    from sweep.results.result import Result
    from sweep.results.text import all_unsound
    from sweep.spec.sections import SOUND

    several = not isinstance(outcome, Result)
    if outcome.folder:
        print(f"\nReport: {outcome.folder / ('index.html' if several else 'report.html')}")
    results = outcome.results if several else [outcome]
    if several and outcome._searched and outcome._searched.section.test == SOUND:
        return
    if any(len(all_unsound(result)) for result in results):
        raise typer.Exit(1)


@app.command()
def run(
    spec: Annotated[str, Argument(help="A spec file, or the name of a preset.")],
    out: Out,
    workers: Workers = None,
    address: Address = None,
    seed: Seed = None,
    replicas: Replicas = None,
    precision: Precision = None,
    second_meter: SecondMeter = None,
    meter: Meter = None,
    no_figures: NoFigures = False,
) -> None:
    """Measure, fit and report. The same command resumes or extends DIR."""
    _start_a_worker()
    from sweep.driver import RunOptions, run_spec
    from sweep.spec.options import overrides

    changes = overrides(seed, replicas, precision, second_meter, meter)
    options = RunOptions(address, workers, not no_figures, True, _announce)
    _conclude(run_spec(spec, out, changes, options))


@app.command()
def paper(
    out: Out,
    workers: Workers = None,
    address: Address = None,
    seed: Seed = None,
    replicas: Replicas = None,
    precision: Precision = None,
    second_meter: SecondMeter = None,
    meter: Meter = None,
    no_figures: NoFigures = False,
) -> None:
    """Run all ten presets, and print their figures beside the paper's."""
    _start_a_worker()
    from sweep.driver import RunOptions
    from sweep.families.run import run_paper
    from sweep.spec.options import overrides

    changes = overrides(seed, replicas, precision, second_meter, meter)
    options = RunOptions(address, workers, not no_figures, True, _announce)
    _conclude(run_paper(out, changes, options))


@app.command()
def init(preset: Annotated[str, Argument(help=f"One of: {', '.join(presets.STARTERS)}.")]) -> None:
    """Print a commented spec to start from."""
    print(presets.commented(preset), end="")


@app.command()
def status(folder: Annotated[Path, Argument(metavar="DIR")]) -> None:
    """Show the progress of a running or stopped sweep."""
    from sweep.status import describe

    print(describe(folder))


def _pairs(option: str, given: list[str] | None) -> list[tuple[str, str]]:
    """Parse the values of an option that is written as NAME=VALUE,NAME=VALUE."""
    parts = [part.partition("=") for text in given or () for part in text.split(",")]
    for key, sign, _ in parts:
        if not sign:
            raise InputError(
                f"--{option}: got {key!r}; write NAME=VALUE, with commas between pairs"
            )
    return [(key.strip(), value.strip()) for key, _, value in parts]


@app.command()
def analyse(
    source: Annotated[
        list[Path], Argument(help="A run's folder, a table of readings, or tables of snapshots.")
    ],
    out: Annotated[Path | None, Option(metavar="DIR", help="Write the results here too.")] = None,
    agents: Annotated[int | None, Option(help="The number of agents behind readings.")] = None,
    holdings: Annotated[
        list[str] | None,
        Option(metavar="NAMES", help="Read snapshots, whose money and goods are in these columns."),
    ] = None,
    columns: Annotated[
        list[str] | None,
        Option(
            metavar="ROLES", help="As in run=RunId,time=Step,agent=AgentID; also group, ignore."
        ),
    ] = None,
    where: Annotated[
        list[str] | None, Option(metavar="VALUES", help="Use only some runs, as in tax=0.1.")
    ] = None,
    floor: Annotated[
        list[float] | None, Option(help="The least holding; give it once, or once for each good.")
    ] = None,
    no_figures: NoFigures = False,
) -> None:
    """Fit and test readings, or recorded snapshots, without measuring."""
    from dataclasses import replace

    from sweep import reanalyse

    pairs = _pairs("columns", columns)
    roles: dict[str, Any] = dict(pairs)
    if "ignore" in roles:
        roles["ignore"] = [name for role, name in pairs if role == "ignore"]
    result = reanalyse.analyse(
        source,
        out,
        agents=agents,
        figures=not no_figures,
        holdings=holdings or None,
        columns=roles,
        where=dict(_pairs("where", where)),
        floor=floor or None,
    )
    _announce(result)
    _conclude(result if out else replace(result, folder=None))


@app.command()
def compare(
    folders: Annotated[list[Path], Argument(metavar="DIR...", help="Runs and families.")],
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Also write it, as .tex, .csv or .html.")
    ] = None,
) -> None:
    """Set runs side by side in one table, for a paper."""
    from sweep import comparing

    if out:
        comparing.check_ending(out)
    table = comparing.compare(*folders)
    if out:
        comparing.write(table, out)
    print(comparing.as_text(table))


def _totals(state: str) -> dict[str, float]:
    """Parse a state that is written as M=900,G1=1200."""
    try:
        pairs = [part.split("=") for part in state.split(",")]
        totals = {name.strip().upper(): float(number) for name, number in pairs}
    except ValueError:
        totals = {}
    if len(totals) != state.count(",") + 1:
        raise InputError(f"--at: got {state!r}; write each total once, as in M=900,G1=1200")
    return totals


@app.command()
def predict(
    folders: Annotated[list[Path], Argument(metavar="DIR...", help="One run, or several to join.")],
    at: Annotated[
        list[str], Option(metavar="STATE", help="As in M=900,G1=1200; one for each DIR.")
    ],
    goods: Annotated[str, Option(help="Goods exchanged beside money, as in G1,G2.")] = "",
    simulate: Annotated[bool, Option("--simulate", help="Also simulate the contact.")] = False,
    seed: Annotated[int, Option(help="For the simulation.")] = 0,
    bands: Annotated[
        bool, Option("--bands/--no-bands", help="Whether price bands hold between the economies.")
    ] = True,
    rule: Annotated[
        str | None,
        Option(metavar="FILE:NAME", help="In the simulation, the function by which agents meet."),
    ] = None,
) -> None:
    """Predict prices at a state, or the outcome of putting economies in contact."""
    from dataclasses import replace

    from analysis.predictions.caveats import PredictionWarning
    from sweep.predicting import text
    from sweep.predicting.contact import contact
    from sweep.results.opening import load_run
    from sweep.results.text import convention

    warnings.simplefilter("ignore", PredictionWarning)  # the printed text includes the warnings
    if len(at) != len(folders):
        raise InputError(f"--at: got {len(at)} for {len(folders)} folders; give one for each")
    loaded = {folder.resolve(): load_run(folder) for folder in folders}
    economies = [
        (loaded[f.resolve()], _totals(state)) for f, state in zip(folders, at, strict=True)
    ]
    if len(economies) == 1 and not (goods or simulate or rule):
        print(text.of_state(economies[0][0].predict(**economies[0][1])))
    else:
        named = goods.replace(",", " ").split()
        if simulate:  # warn first, as the user may then not want to wait for the simulation
            predicted = contact(*economies, goods=named, bands=bands)
            print(text.warnings_of(predicted), end="", flush=True)
        met = contact(*economies, goods=named, simulate=simulate, seed=seed, bands=bands, rule=rule)
        print(text.of_contact(replace(met, warnings=()) if simulate else met))
    for note in dict.fromkeys(n for result in loaded.values() for n in convention(result)[:1]):
        print(f"\n{note}")


@app.command()
def experiment(
    folder: Annotated[Path, Argument(metavar="DIR", help="The run whose S makes the prediction.")],
    steps: Annotated[str, Argument(help="A file of steps, or ramp, carnot, flexibility, onsager.")],
    at: Annotated[
        str | None, Option(metavar="STATE", help="Where to start, as in M=900,G1=1200.")
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="For the report. The same command resumes it.")
    ] = None,
    seed: Annotated[int, Option(help="For the simulation.")] = 0,
    bands: Annotated[
        bool, Option("--bands/--no-bands", help="Whether price bands hold with a reservoir.")
    ] = True,
    workers: Workers = None,
    address: Address = None,
) -> None:
    """Predict an experiment with a trader or a reservoir, then do it to the simulated economy."""
    from analysis.predictions.caveats import PredictionWarning
    from sweep.experiments.run import experiment

    warnings.simplefilter("ignore", PredictionWarning)  # the printed text includes the warnings
    start = None if at is None else _totals(at)
    done = experiment(
        folder, steps, at=start, out=out, seed=seed, bands=bands, workers=workers, address=address
    )
    print(done)
    if done.folder:
        print(f"\nReport: {done.folder / 'report.html'}")


def main() -> None:
    outlive_readers()
    # By default, collecting garbage takes a fifth of the time spent on imports, and as long again
    # at exit.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    logging.basicConfig(format="warning: %(message)s", level=logging.WARNING)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, interrupt)
    app(prog_name="sweep")
