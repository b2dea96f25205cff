"""Run the paper's experiments, and write their figures and tables into the docs."""

import argparse
import functools
import time
from pathlib import Path

import pandas as pd

from tests.studies.paper import (
    class_pairs,
    coverage,
    page,
    power,
    records,
    robustness,
    same_or_different,
    timing,
)
from tests.studies.paper.experiment import Experiment
from tests.studies.paper.expression import DataError

ROOT = Path(__file__).resolve().parents[3]


def experiments(lung: Path | None = None) -> dict[str, Experiment]:
    """Every experiment by name, in the order that they run."""
    run_genes = functools.partial(same_or_different.run_genes, lung)
    return {
        "coverage": Experiment(coverage.run, coverage.report, 1000),
        "robustness": Experiment(robustness.run, robustness.report, 1000),
        "power": Experiment(power.run, power.report, 1000),
        "iris": Experiment(class_pairs.run_iris, class_pairs.report_iris, 200),
        "wine": Experiment(class_pairs.run_wine, class_pairs.report_wine, 200),
        "breast": Experiment(same_or_different.run_breast, same_or_different.report, 1000),
        "genes": Experiment(run_genes, same_or_different.report, 1000),
        "timing": Experiment(timing.run, timing.report, 10),
    }


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m tests.studies.paper", description=__doc__)
    add, names = parser.add_argument, list(experiments())
    add("--only", action="append", choices=names, help="run this experiment; may be repeated")
    add("--trials", type=int, metavar="N", help="trials in each setting, instead of the full count")
    add("--lung", type=Path, metavar="PATH", help="CuMiDa's Lung_GSE7670.csv, instead of Khan")
    add("--redraw", action="store_true", help="rebuild the page from the saved trials")
    add("--docs", type=Path, default=ROOT / "docs", help=f"the folder that holds {page.PAGE}")
    add("--saved", type=Path, default=ROOT / "build/reproduction", help="where trials are kept")
    return parser


def main(argv: list[str] | None = None) -> None:
    """Check the arguments and the data first, so that a mistake costs no long run."""
    parser = _parser()
    args = parser.parse_args(argv)
    if args.trials is not None and args.trials < 2:
        parser.error("--trials must be at least 2.")
    if not (args.docs / page.PAGE).is_file():
        parser.error(f"{args.docs} has no {page.PAGE}. Copy it there from docs/.")
    every = experiments(args.lung)
    chosen = {name: own for name, own in every.items() if name in (args.only or every)}
    counts = {name: args.trials or own.trials for name, own in chosen.items()}
    try:
        # `run` reads its data at once, and makes its trials only as they are asked for.
        pending = {name: own.run(counts[name]) for name, own in chosen.items() if not args.redraw}
    except DataError as error:
        parser.error(str(error))

    for name, experiment in chosen.items():
        if name in pending:
            print(f"{name}: {counts[name]:,} trials a setting", flush=True)
            start = time.process_time()
            trials = pd.DataFrame(pending[name])
            run = records.Run(counts[name], time.process_time() - start, records.machine())
            records.save(args.saved, name, trials, run)
        try:
            trials, run = records.load(args.saved, name)
        except FileNotFoundError:
            parser.error(f"{args.saved} has no trials of {name}. Run it without --redraw first.")
        page.update(args.docs, name, list(every), experiment.report(trials), run)
    print(f"Wrote {args.docs / page.PAGE} in {time.process_time():.0f} CPU seconds.")


if __name__ == "__main__":
    main()
