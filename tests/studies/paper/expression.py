"""Read a gene expression data set with two classes, and keep its most variable genes."""

import importlib.util
from pathlib import Path

import pandas as pd

from tests.studies.paper.trials import SIZE

GENES = 1000


class DataError(Exception):
    """The expression data are missing or cannot be used."""


def khan() -> tuple[pd.DataFrame, pd.Series]:
    """The two largest tumour classes of Khan et al. (2001), from the files of ISLP."""
    # Only the files are needed, so the package is found but not imported.
    spec = importlib.util.find_spec("ISLP")
    if spec is None or spec.origin is None:
        raise DataError(
            "The gene study reads the Khan data from the package ISLP. Install it with "
            "`pip install --no-deps ISLP`, or give the CuMiDa lung file as `--lung PATH`."
        )
    folder = Path(spec.origin).parent / "data"
    genes, labels = (
        pd.concat(
            [pd.read_csv(folder / f"Khan_{kind}{part}.csv") for part in ("train", "test")],
            ignore_index=True,
        )
        for kind in "xy"
    )
    classes = labels.iloc[:, 0]
    kept = classes.isin(classes.value_counts().index[:2])
    return _most_variable(genes[kept]), classes[kept]


def lung(path: Path) -> tuple[pd.DataFrame, pd.Series]:
    """A CuMiDa CSV file: a row for each sample, with `samples`, `type` and then the probes."""
    try:
        data = pd.read_csv(path)
    except (OSError, ValueError) as error:
        raise DataError(f"Cannot read {path} as CSV: {error}") from error
    if not {"samples", "type"} <= set(data.columns):
        raise DataError(f"{path} needs the columns `samples` and `type`, as CuMiDa's files have.")
    counts = data["type"].value_counts()
    if len(counts) != 2 or counts.min() < 2 * SIZE:
        raise DataError(
            f"{path} needs two types with at least {2 * SIZE} samples each, "
            f"and has {counts.to_dict()}."
        )
    return _most_variable(data.drop(columns=["samples", "type"])), data["type"]


def _most_variable(genes: pd.DataFrame) -> pd.DataFrame:
    return genes[genes.std().nlargest(GENES).index]
