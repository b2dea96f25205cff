"""The same named columns, or the same vector, as each library holds them."""

import decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import xarray as xr
from scipy import sparse


class AnnData:
    """The members of anndata's class that are used. As there, `np.asarray` does not read it."""

    def __init__(self, frame, obs=None):
        self._frame, self.obs, self.shape = frame, obs, frame.shape

    @property
    def obs_names(self):
        return self._frame.index

    def to_df(self):
        return self._frame


def records(frame):
    texts = {name: "U8" for name in frame if frame[name].dtype.kind not in "fiub"}
    return np.asarray(frame.to_records(index=False, column_dtypes=texts))


def big_endian(array):
    return array.astype(array.dtype.newbyteorder(">"))


def labelled(frame):
    return xr.DataArray(frame.to_numpy(), {"feature": list(frame)}, ("row", "feature"))


TABLES = {
    "pandas": lambda df: df,
    "nullable": lambda df: df.convert_dtypes(),
    "arrow-backed": lambda df: df.convert_dtypes(dtype_backend="pyarrow"),
    "object": lambda df: df.astype(object),
    "categorical": lambda df: df.astype("category"),
    "polars": lambda df: pl.DataFrame(df.to_dict("list")),
    "arrow table": lambda df: pa.table(df.to_dict("list")),
    "arrow batch": lambda df: pa.RecordBatch.from_pydict(df.to_dict("list")),
    "dict of lists": lambda df: df.to_dict("list"),
    "dict of arrow arrays": lambda df: {name: pa.array(df[name].tolist()) for name in df},
    "list of dicts": lambda df: df.to_dict("records"),
    "list of rows": lambda df: [row for _, row in df.iterrows()],
    "records": records,
    "masked records": lambda df: np.ma.array(records(df)),
    "big-endian records": lambda df: big_endian(records(df)),
    "big-endian pandas": lambda df: pd.DataFrame(big_endian(records(df))),
    "xarray dataset": lambda df: xr.Dataset({name: ("row", df[name].to_numpy()) for name in df}),
}
NUMERIC_TABLES = {**TABLES, "xarray": labelled, "anndata": AnnData}
MATRICES = {
    "numpy": lambda a: a,
    "fortran": np.asfortranarray,
    "big-endian": big_endian,
    "lists": lambda a: a.tolist(),
    "list of masked rows": lambda a: list(np.ma.array(a)),
    "masked": np.ma.array,
    "sparse array": sparse.csr_array,
    "sparse matrix": sparse.coo_matrix,
    "bare xarray": xr.DataArray,
}
VECTORS = {
    "numpy": lambda a: a,
    "big-endian": big_endian,
    "big-endian series": lambda a: pd.Series(big_endian(a)),
    "list": lambda a: a.tolist(),
    "decimals": lambda a: [decimal.Decimal(v) for v in a.tolist()],
    "masked": np.ma.array,
    "series": pd.Series,
    "nullable": lambda a: pd.Series(a.tolist()).convert_dtypes().array,
    "polars": lambda a: pl.Series(a.tolist()),
    "arrow": lambda a: pa.chunked_array([a[:1].tolist(), a[1:].tolist()]),
    "bare xarray": xr.DataArray,
}
BY_FEATURE = {
    "series": lambda s: s,
    "dict": lambda s: s.to_dict(),
    "xarray": lambda s: xr.DataArray(s.to_numpy(), {"feature": list(s.index)}),
    "xarray dataset": lambda s: xr.Dataset(s.to_dict()),
    "polars row": lambda s: pl.DataFrame([s.to_dict()]),
    "record": lambda s: records(s.to_frame().T)[0],
}
