"""A saved search for where points stop being sound, as its runs now count.

Up to format 4, a point that ran out of budget could be an end of the interval.
"""

from pathlib import Path
from typing import Any

from sweep.families.boundary import UNMEASURED, Searched, SearchOutcome, probe_of, row_of
from sweep.families.vary import short_names
from sweep.results.opening import read_result
from sweep.spec.sections import SOUND
from sweep.spec.steering_state import SteeringState


def judged_again(folder: Path, family: dict[str, Any]) -> Searched:
    found = Searched(**family["boundary"])
    asked, rows = found.section, []
    if asked.test != SOUND:
        return found
    settings = [member["settings"] for member in family["members"]]
    results = [read_result(folder / member["folder"]) for member in family["members"]]
    for row in found.rows:
        probes = sorted(
            probe_of(float(own[asked.key]), result, asked)[0]
            for own, result in zip(settings, results, strict=True)
            if all(row[key] == value for key, value in own.items() if key != asked.key)
        )
        if row["outcome"] != SearchOutcome.UNFINISHED and any(
            probe.side is None for probe in probes
        ):
            name = short_names(list(settings[0]))[asked.key]
            anew = row_of(asked, name, probes, SteeringState().stop(UNMEASURED))
            row = row | anew | {"rounds": row["rounds"]}
        rows.append(row)
    return found._replace(rows=rows)
