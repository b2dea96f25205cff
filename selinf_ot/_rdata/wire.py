"""R's vectors, read from and written to the bytes of its `serialize(version = 2)`.

The converters of reticulate and rpy2 turn some missing values into numbers, and differ from
one release to the next. These bytes, described in "R Internals", keep every value as it is.
"""

import io
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

NULL, LOGICAL, INTEGER, DOUBLE, COMPLEX, CHARACTER, LIST = 254, 10, 13, 14, 15, 16, 19
NA_INTEGER = -(2**31)  # a logical's too

_SYMBOL, _PAIR, _STRING, _REFERENCE = 1, 2, 9, 255
_IS_OBJECT, _HAS_ATTRIBUTES, _HAS_TAG, _IS_UTF8 = 1 << 8, 1 << 9, 1 << 10, 1 << 15
_DTYPES = {LOGICAL: ">i4", INTEGER: ">i4", DOUBLE: ">f8", COMPLEX: ">c16"}
# The format's version, then those of the writer and of the oldest reader, both R 2.3.0.
_HEADER = b"X\n" + struct.pack(">3i", 2, 0x020300, 0x020300)


@dataclass(frozen=True)
class Vector:
    """An R vector: a flat array of numbers, or a list of strings (None for NA) or of vectors."""

    kind: int
    items: Any = ()
    attributes: dict[str, "Vector"] = field(default_factory=dict)

    def attribute(self, name: str) -> list[Any]:
        """An attribute's items, or none if it is absent."""
        return list(self.attributes[name].items) if name in self.attributes else []


def read(data: bytes) -> Vector:
    """Read a vector that holds nothing but other vectors."""
    return _Reader(data).vector()


def write(vector: Vector) -> bytes:
    """The bytes from which R's `unserialize` makes this vector."""
    return _HEADER + b"".join(_vector_bytes(vector))


class _Reader:
    def __init__(self, data: bytes) -> None:
        self._stream = io.BytesIO(data)
        self._stream.seek(len(_HEADER))
        self._symbols: list[str] = []

    def vector(self) -> Vector:
        flags = self._integer()
        kind = flags & 0xFF
        if kind == NULL:
            return Vector(NULL)
        length = self._integer()
        items: Any
        if kind == LIST:
            items = [self.vector() for _ in range(length)]
        elif kind == CHARACTER:
            items = [self._string() for _ in range(length)]
        else:
            dtype = np.dtype(_DTYPES[kind])
            stored = np.frombuffer(self._stream.read(length * dtype.itemsize), dtype)
            items = stored.astype(dtype.newbyteorder("="))
            if kind == DOUBLE:  # R's NA is a signalling NaN, on which NumPy's arithmetic warns
                items[np.isnan(items)] = np.nan
        attributes = {}
        while flags & _HAS_ATTRIBUTES and self._integer() != NULL:
            name = self._symbol()
            attributes[name] = self.vector()
        return Vector(kind, items, attributes)

    def _integer(self) -> int:
        return int.from_bytes(self._stream.read(4), "big", signed=True)

    def _string(self) -> str | None:
        _, length = self._integer(), self._integer()
        return None if length < 0 else self._stream.read(length).decode(errors="backslashreplace")

    def _symbol(self) -> str:
        flags = self._integer()
        if flags & 0xFF == _REFERENCE:  # a symbol is spelt out only the first time
            return self._symbols[(flags >> 8) - 1]
        self._symbols.append(str(self._string()))
        return self._symbols[-1]


def _vector_bytes(vector: Vector) -> Iterator[bytes]:
    if vector.kind == NULL:
        yield _integers(NULL)
        return
    flags = _HAS_ATTRIBUTES * bool(vector.attributes) | _IS_OBJECT * ("class" in vector.attributes)
    yield _integers(vector.kind | flags, len(vector.items))
    if vector.kind == LIST:
        for item in vector.items:
            yield from _vector_bytes(item)
    elif vector.kind == CHARACTER:
        yield from map(_string_bytes, vector.items)
    else:
        yield np.asarray(vector.items, _DTYPES[vector.kind]).tobytes()
    for name, value in vector.attributes.items():
        yield _integers(_PAIR | _HAS_TAG, _SYMBOL) + _string_bytes(name)
        yield from _vector_bytes(value)
    if vector.attributes:
        yield _integers(NULL)


def _string_bytes(text: str) -> bytes:
    # An R string can hold neither a lone surrogate nor a zero byte.
    encoded = text.replace("\0", r"\x00").encode(errors="backslashreplace")
    return _integers(_STRING | _IS_UTF8, len(encoded)) + encoded


def _integers(*values: int) -> bytes:
    return struct.pack(f">{len(values)}i", *values)
