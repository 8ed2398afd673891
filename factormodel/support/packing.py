"""Results as bytes and back, without pickle: JSON for their shape, then their arrays as they are.

Unpacking runs no code from the bytes, and builds only the classes that the caller lists.
"""

import json
import math
from collections.abc import Callable, Collection
from dataclasses import fields, is_dataclass
from enum import Enum
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel

from factormodel.support.notes import Note, NoteKind

_LENGTH_BYTES = 8
_ALIGNMENT = 16
_COLLECTIONS: dict[str, Any] = {"list": list, "tuple": tuple, "frozenset": frozenset}


def pack(value: Any) -> bytes:
    packer = _Packer()
    header = _padded(json.dumps(packer.shape_of(value)).encode(), _LENGTH_BYTES)
    return b"".join([len(header).to_bytes(_LENGTH_BYTES, "little"), header, *packer.blocks])


def unpack(content: bytes, classes: Collection[type] = ()) -> Any:
    """`classes` are the dataclasses, named tuples and enums that the value may hold."""
    end = _LENGTH_BYTES + int.from_bytes(content[:_LENGTH_BYTES], "little")
    known = {each.__name__: each for each in (*classes, NoteKind)}
    unpacker = _Unpacker(memoryview(content)[end:], known)
    return unpacker.value_of(json.loads(content[_LENGTH_BYTES:end]))


def _padded(block: bytes, before: int = 0) -> bytes:
    return block + b" " * (-(before + len(block)) % _ALIGNMENT)


class _Packer:
    """A shape is a plain JSON value, or a list of a tag and the shapes of its parts."""

    def __init__(self) -> None:
        self.blocks: list[bytes] = []
        self._size = 0

    def shape_of(self, value: Any) -> Any:
        if value is None or type(value) in (bool, int, float, str):
            return value
        tag, *parts = self._parts(value)
        return [tag, *map(self.shape_of, parts)]

    def _parts(self, value: Any) -> tuple[Any, ...]:
        name = type(value).__name__
        match value:
            case Enum():
                return "instance", name, value.value
            case Note():
                return "note", str(value), value.kind, value.subject
            case pd.Timestamp():
                return "timestamp", value.isoformat(), value.unit
            case np.generic():
                return "scalar", np.asarray(value)
            case np.ndarray() if value.dtype == object:
                return "objects", value.shape, *value.ravel()
            case np.ndarray():
                return self._array(value)
            case pd.MultiIndex():
                return "levels", *map(value.get_level_values, range(value.nlevels))
            case pd.Index():
                return "index", value.to_numpy(), str(value.dtype), value.name
            case pd.Series():
                return "series", value.to_numpy(), str(value.dtype), value.name, value.index
            case pd.DataFrame():
                return self._table(value)
            case BaseModel():  # Settings are only ever part of a key, so they come back as text.
                return "tuple", name, value.model_dump_json()
            case dict():
                return "dict", *value.items()
            case tuple() if name != "tuple":
                return "instance", name, *value
            case frozenset():
                return name, *sorted(value)
            case list() | tuple():
                return name, *value
        if is_dataclass(value):
            return "instance", name, *(getattr(value, field.name) for field in fields(value))
        raise TypeError(f"A {name} cannot be packed.")

    def _array(self, array: np.ndarray) -> tuple[Any, ...]:
        """In its own order in memory, on which the rounding of sums depends."""
        order: Any = "F" if np.isfortran(array) else "C"
        start = self._size
        self.blocks.append(_padded(array.tobytes(order)))
        self._size += len(self.blocks[-1])
        return "array", start, array.dtype.str, order, *array.shape

    def _table(self, table: pd.DataFrame) -> tuple[Any, ...]:
        if all(dtype == np.float64 for dtype in table.dtypes):
            return "numbers", table.to_numpy(dtype=float), table.index, table.columns
        columns = ((column.to_numpy(), str(column.dtype)) for _, column in table.items())
        return "table", table.index, table.columns, *columns


class _Unpacker:
    def __init__(self, blocks: memoryview, classes: dict[str, type]) -> None:
        self._blocks = blocks
        self._builders: dict[str, Callable[..., Any]] = {
            "instance": lambda name, *parts: classes[name](*parts),
            "note": Note,
            "timestamp": lambda text, unit: pd.Timestamp(text).as_unit(unit),
            "scalar": lambda array: array[()],
            "objects": lambda shape, *cells: np.fromiter(cells, object).reshape(shape),
            "array": self._array,
            "levels": lambda *levels: pd.MultiIndex.from_arrays(levels),
            "index": lambda values, dtype, name: pd.Index(values, dtype, name=name),
            "series": lambda values, dtype, name, index: pd.Series(values, index, dtype, name),
            "numbers": pd.DataFrame,
            "table": _table,
            "dict": lambda *items: dict(items),
        }

    def value_of(self, shape: Any) -> Any:
        if not isinstance(shape, list):
            return shape
        tag, parts = shape[0], [self.value_of(part) for part in shape[1:]]
        return _COLLECTIONS[tag](parts) if tag in _COLLECTIONS else self._builders[tag](*parts)

    def _array(self, start: int, dtype: str, order: Any, *shape: int) -> np.ndarray:
        flat = np.frombuffer(self._blocks, dtype, math.prod(shape), start)
        return flat.copy().reshape(shape, order=order)


def _table(index: pd.Index, names: pd.Index, *columns: tuple[np.ndarray, str]) -> pd.DataFrame:
    series = {at: pd.Series(values, dtype=dtype) for at, (values, dtype) in enumerate(columns)}
    return pd.DataFrame(series).set_axis(index).set_axis(names, axis=1)
