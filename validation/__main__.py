"""python -m validation [NAME ...]: print each check as a Markdown table; exit 1 on a miss."""

import sys

from validation import (
    bands,
    bends,
    checks,
    conditional,
    experiments,
    false_support,
    families,
    holdings,
    meters,
    mixing,
    models,
    random_economies,
    random_models,
    records,
    reweighting,
    steering,
    zeroth_law,
)

CHECKS = {
    check.__name__: check
    for check in (
        checks.presets,
        holdings.ratios,
        random_economies.random_economies,
        mixing.mixing,
        mixing.free_mixing,
        checks.coverage,
        meters.meters,
        bands.banded_values,
        bands.banded_coverage,
        bands.wider_bands,
        bands.exempt,
        bends.bends,
        checks.seeds,
        checks.mixtures,
        checks.limits,
        checks.balance,
        checks.contact,
        holdings.formulas,
        holdings.uniform,
        conditional.twins,
        conditional.savers,
        conditional.herding,
        random_models.random_models,
        models.mesa,
        models.memory,
        models.yard_sale,
        models.examples,
        zeroth_law.tilted,
        zeroth_law.reversal,
        zeroth_law.reversal_uniform,
        false_support.false_support,
        families.families,
        reweighting.rules,
        reweighting.two_routes,
        reweighting.reweighted_coverage,
        reweighting.unmodified,
        records.record_lengths,
        records.recorded,
        steering.boundary,
        steering.refined,
        steering.tolerance,
        experiments.experiments,
        experiments.agreement,
        experiments.bands,
        experiments.ten_experiments,
    )
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(CHECKS):
        sys.exit(f"there is no check {unknown.pop()}; choose from {', '.join(CHECKS)}")
    missed = False
    for name in sys.argv[1:] or CHECKS:
        rows = list(CHECKS[name]())
        lines = [[*rows[0][0], "target"], ["---"] * (len(rows[0][0]) + 1)]
        lines += [[*row.values(), "met" if met else "MISSED"] for row, met in rows]
        print("\n".join(f"| {' | '.join(line)} |" for line in lines), end="\n\n", flush=True)
        missed |= not all(met for _, met in rows)
    sys.exit(missed)
