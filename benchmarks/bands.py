"""One reading to 1% under a price band, by the balance meter and by a simulated one.

BEFORE may name another checkout, with its own `.venv`, whose meters then obey the band as well.
"""

import os
import subprocess
import sys
from pathlib import Path

from benchmarks.timing import table

# It uses only what every release since 0.4 has, and prints the mean seconds of some readings.
_READINGS = """
import sys
import sweep
from actors.actor import Actor
from sweep.schedule.plan import ReadingTask, Series, job_of

preset, method, count = sys.argv[1], sys.argv[2], int(sys.argv[3])
keys = sweep.Spec.read(preset).to_dict()
keys |= {"meter": {"method": method, "price_limits": True}}

def seconds(replica, budget):
    job = job_of(sweep.Spec(**keys | {"run": {"precision": 0.01, "budget": budget}}))
    reading = ReadingTask((1e3, 1e3), Series.alternating(replica, 2.0), 0, 0.01).run(job, Actor())
    return reading.seconds if reading.status.sound else float("nan")

seconds(count, 1e8)  # loads the kernels
print(sum(seconds(replica, 1e11) for replica in range(count)) / count)
"""


def _seconds(python: Path, preset: str, method: str, count: int) -> float:
    words = [str(python), "-I", "-c", _READINGS, preset, method, str(count)]
    return float(subprocess.run(words, capture_output=True, check=True).stdout)


def main() -> None:
    ours, before, rows = Path(sys.executable), os.environ.get("BEFORE"), []
    rivals = {"simulated": (ours, "simulated")}
    if before:
        python = Path(before, ".venv/bin/python").absolute()
        rivals = {
            f"BEFORE, {method}": (python, method) for method in ("simulated", "balance")
        } | rivals
    for preset in ("price-band", "price-anchored"):
        solved = _seconds(ours, preset, "balance", 6)
        slow = [_seconds(python, preset, method, 1) for python, method in rivals.values()]
        rows.append([preset, f"{solved:.2f} s", *(f"{x:.0f} s, {x / solved:.0f}x" for x in slow)])
    table(["Time to 1% in a band", "balance", *rivals], rows)
