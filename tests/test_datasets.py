import pytest

from selinf_ot import datasets


# The counts and means are those in the data sets' published descriptions.
@pytest.mark.parametrize(
    ("load", "features", "counts", "column", "mean"),
    [
        (datasets.load_iris, 4, [50, 50, 50], "petal_length", 3.76),
        (datasets.load_wine, 13, [59, 71, 48], "alcohol", 13.0),
        (datasets.load_breast_cancer, 30, [357, 212], "mean_radius", 14.13),
    ],
)
def test_the_data_are_whole(load, features, counts, column, mean):
    data = load()
    assert data.select_dtypes("number").drop(columns="class", errors="ignore").shape[1] == features
    assert data.iloc[:, 0].value_counts().sort_index().tolist() == counts
    assert data[column].mean() == pytest.approx(mean, abs=0.005)
    assert data.notna().all(axis=None)
