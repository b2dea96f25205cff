"""Run the paper's experiments, and write their figures and verdicts into the docs."""

import argparse
import functools
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from tests.studies.paper import coverage, page, power, real_data, timing
from tests.studies.paper.expression import DataError

ROOT = Path(__file__).resolve().parents[3]


class Experiment(NamedTuple):
    """`run` takes the number of trials in each setting, and `report` takes its rows."""

    heading: str
    trials: int
    run: Callable[[int], Iterator[dict]]
    report: Callable[[pd.DataFrame], page.Report]


def experiments(lung=None):
    """Every experiment by name, in the order that they run."""
    genes = functools.partial(real_data.run_genes, lung)
    setting_2 = real_data.report_between_and_within
    return {
        "coverage": Experiment("Coverage", 1000, coverage.run_gaussian, coverage.report_gaussian),
        "robustness": Experiment(
            "Robustness", 1000, coverage.run_departures, coverage.report_departures
        ),
        "power": Experiment("Power", 1000, power.run, power.report),
        "iris": Experiment("Iris", 200, real_data.run_iris, real_data.report_iris),
        "wine": Experiment("Wine", 200, real_data.run_wine, real_data.report_wine),
        "breast": Experiment("Breast Cancer", 1000, real_data.run_breast, setting_2),
        "genes": Experiment("A thousand genes", 1000, genes, setting_2),
        "timing": Experiment("Time", 10, timing.run, timing.report),
    }


def _parser():
    parser = argparse.ArgumentParser(prog="python -m tests.studies.paper", description=__doc__)
    add, names = parser.add_argument, list(experiments())
    add("--only", action="append", choices=names, help="run this experiment; may be repeated")
    add("--trials", type=int, metavar="N", help="trials in each setting, instead of the full count")
    add("--lung", type=Path, metavar="PATH", help="CuMiDa's Lung_GSE7670.csv, instead of Khan")
    add("--redraw", action="store_true", help="rebuild the page from the saved trials")
    add("--docs", type=Path, default=ROOT / page.FOLDER, help=f"the folder with {page.PAGE}")
    add("--saved", type=Path, default=ROOT / "build/reproduction", help="for trials and tables")
    return parser


def main(argv=None):
    """Check the arguments and the data first, so that a mistake costs no long run."""
    parser = _parser()
    args = parser.parse_args(argv)
    if args.trials is not None and args.trials < 2:
        parser.error("--trials must be at least 2.")
    if not (args.docs / page.PAGE).is_file():
        parser.error(f"{args.docs} has no {page.PAGE}. Copy it there from {page.FOLDER}.")
    every = experiments(args.lung)
    headings = {name: own.heading for name, own in every.items()}
    chosen = {name: own for name, own in every.items() if name in (args.only or every)}
    counts = {name: args.trials or own.trials for name, own in chosen.items()}
    try:
        # `run` reads its data at once, and makes its trials only as they are asked for.
        pending = {name: own.run(counts[name]) for name, own in chosen.items() if not args.redraw}
    except DataError as error:
        parser.error(str(error))

    for name, experiment in chosen.items():
        saved = args.saved / f"{name}.csv"
        if name in pending:
            print(f"{name}: {counts[name]:,} trials a setting", end="", flush=True)
            start = time.process_time()
            args.saved.mkdir(parents=True, exist_ok=True)
            pd.DataFrame(pending[name]).to_csv(saved, index=False)
            print(f", {time.process_time() - start:.0f} CPU seconds", flush=True)
        elif not saved.is_file():
            parser.error(f"{args.saved} has no trials of {name}. Run it without --redraw first.")
        report = experiment.report(pd.read_csv(saved))
        saved.with_suffix(".md").write_text(f"{report.table}\n", encoding="utf-8")
        page.update(args.docs, name, headings, report)
    print(f"Wrote {args.docs / page.PAGE} in {time.process_time():.0f} CPU seconds.")


if __name__ == "__main__":
    main()
