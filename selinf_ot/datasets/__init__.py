"""Three small public data sets, for examples.

They come from the UCI Machine Learning Repository, under the Creative Commons Attribution
4.0 licence. The values are those that scikit-learn distributes; the columns are renamed.
"""

import importlib.resources as _resources

import pandas as _pd

__all__ = ["load_breast_cancer", "load_iris", "load_wine"]


def load_iris() -> _pd.DataFrame:
    """150 flowers of three `species`, with four lengths in cm, recorded to 0.1.

    Measured by Edgar Anderson, and published by R. A. Fisher (1936).

    Examples
    --------
    >>> load_iris().columns.tolist()
    ['species', 'sepal_length', 'sepal_width', 'petal_length', 'petal_width']
    """
    return _load("iris")


def load_wine() -> _pd.DataFrame:
    """178 wines from three cultivars (`class` 1, 2 and 3), with 13 chemical measurements.

    By M. Forina and colleagues, and donated by Stefan Aeberhard.
    """
    return _load("wine")


def load_breast_cancer() -> _pd.DataFrame:
    """569 breast masses (`class` benign or malignant), with 30 features of their nuclei.

    The Wisconsin Diagnostic data, by William Wolberg, Olvi Mangasarian and Nick Street.
    """
    return _load("breast_cancer")


def _load(name: str) -> _pd.DataFrame:
    with (_resources.files(__name__) / f"{name}.csv").open(encoding="utf-8") as file:
        return _pd.read_csv(file)
