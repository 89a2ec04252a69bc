"""Plain data: one tagged form of our values, for JSON files and for the boundary with R.

``None``, booleans, finite numbers, strings, lists and dicts stand for themselves. Anything else
is a JSON object whose ``"$type"`` says what it is; docs/file-format.md lists the types. Reading
builds only those types, and specs through their validating constructors, so it runs no code.

The two uses differ in one thing. In a file the numbers of an array are written out, or in base64
when there are many. For R they travel as raw buffers beside the JSON text.
"""

import base64
import datetime
import math
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from typing import Any
from uuid import UUID

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..errors import DesignError
from ..problem import SPECS
from ..problem.foreign import as_pandas
from .times import period_frequency, read_period, read_times, zone_name

TAG = "$type"
Tagged = dict[str, Any]

_MOST_WRITTEN_OUT = 10_000
# Past this, a reader that holds numbers as doubles (R, JavaScript) would change an integer.
_LARGEST_EXACT = 2**53
# R keeps the smallest 32-bit integer for NA.
_LARGEST_INT32 = 2**31 - 1
_LAYOUTS = {"float64": "<f8", "int64": "<i4", "bool": "u1"}
_NOT_FINITE = {"nan": math.nan, "inf": math.inf, "-inf": -math.inf}
_AS_TEXT = {"date": datetime.date, "clock": datetime.time, "decimal": Decimal, "uuid": UUID}


class Encoder:
    """Turns values into trees that ``json.dumps`` can write.

    Parameters
    ----------
    buffers
        A list that collects the raw bytes of arrays. Without it, the tree holds everything.
    special
        Sees each value that is not a scalar first, and returns None, or a type's name under
        ``TAG`` with its fields, which are then encoded.
    """

    def __init__(
        self,
        buffers: list[bytearray] | None = None,
        special: Callable[[Any], Tagged | None] | None = None,
    ) -> None:
        self._buffers = buffers
        self._special = special

    def encode(self, value: Any) -> Any:
        """The tree of a value."""
        if value is None or value is pd.NA or value is pd.NaT:
            return None
        if isinstance(value, str):
            return str(value)
        if isinstance(value, bool | np.bool_):
            return bool(value)
        if isinstance(value, int | np.integer):
            exact = abs(int(value)) <= _LARGEST_EXACT
            return int(value) if exact else {TAG: "integer", "text": str(value)}
        if isinstance(value, float | np.floating):
            finite = math.isfinite(value)
            return float(value) if finite else {TAG: "float", "text": repr(float(value))}
        if self._special and (tagged := self._special(value)) is not None:
            return {name: self.encode(field) for name, field in tagged.items()}
        return self._composite(value)

    def _composite(self, value: Any) -> Any:
        if isinstance(value, list | tuple | range):
            return [self.encode(item) for item in value]
        if isinstance(value, Mapping):
            if TAG not in value and all(isinstance(key, str) for key in value):
                return {key: self.encode(item) for key, item in value.items()}
            keys, values = self.encode(list(value)), self.encode(list(value.values()))
            return {TAG: "dict", "keys": keys, "values": values}
        if isinstance(value, np.ndarray):
            return self._array(value)
        if isinstance(value, pd.DataFrame):
            return self._frame(value)
        if isinstance(value, pd.Series):
            index = self._column(value.index)
            return {TAG: "series", "index": index, "values": self._column(value)}
        if isinstance(value, pd.Categorical | pd.Index):
            return self._column(value)
        if isinstance(value, bytes | bytearray):
            return self._bytes(value)
        if isinstance(value, datetime.datetime):
            return {TAG: "time", "text": value.isoformat()}
        for name, kind in _AS_TEXT.items():
            if isinstance(value, kind):
                return {TAG: name, "text": str(value)}
        if isinstance(value, datetime.timedelta):
            return {TAG: "duration", "seconds": value.total_seconds()}
        if isinstance(value, pd.Interval):
            ends = self.encode([value.left, value.right])
            return {TAG: "interval", "text": str(value), "ends": ends, "closed": value.closed}
        if isinstance(value, pd.Period):
            fields = {"ordinal": self.encode(value.ordinal), "frequency": period_frequency(value)}
            return {TAG: "period", "text": str(value), **fields}
        if getattr(value, "constructor", None) in SPECS:
            arguments = self.encode(value.arguments())
            return {TAG: "spec", "constructor": value.constructor, "arguments": arguments}
        raise DesignError(
            f"a value of type {type(value).__name__} cannot be stored or passed to R; "
            "use numbers, text, dates or categories"
        )

    def _frame(self, frame: pd.DataFrame) -> Tagged:
        """A frame's rows alone, whatever its class."""
        tagged = {
            TAG: "frame",
            "rows": len(frame),
            "names": self.encode(list(frame.columns)),
            "columns": [self._column(column) for _, column in frame.items()],
        }
        if not frame.index.equals(pd.RangeIndex(len(frame))):
            tagged["index"] = self._column(frame.index)
        return tagged

    def _column(self, column: Any) -> Tagged:
        dtype = column.dtype
        if isinstance(dtype, pd.CategoricalDtype):
            return {
                TAG: "categorical",
                "levels": self._column(dtype.categories),
                "codes": self._array(pd.Categorical(column).codes),
                "ordered": bool(dtype.ordered),
            }
        if isinstance(dtype, pd.SparseDtype):
            dense = self._column(pd.Series(np.asarray(column)))
            return {TAG: "sparse", "values": dense, "fill": self.encode(dtype.fill_value)}
        if isinstance(dtype, pd.ArrowDtype) and dtype.kind not in "fiub":
            # By their values, so that the file opens without Arrow.
            return self._column(as_pandas(pd.Series(column)))
        if dtype.kind == "M":
            times = pd.DatetimeIndex(column)
            zone = None if times.tz is None else zone_name(times.tz)
            utc = times if zone is None else times.tz_convert(None)
            text = [None if pd.isna(time) else time.isoformat() for time in utc]
            return {TAG: "times", "values": text, "zone": zone}
        if dtype.kind == "m":
            seconds = pd.TimedeltaIndex(column).total_seconds().to_numpy()
            return {TAG: "durations", "seconds": self._array(seconds)}
        if isinstance(dtype, np.dtype) and dtype.kind != "O":
            return self._array(column.to_numpy())
        if dtype.kind == "f":
            return self._array(column.to_numpy(dtype=float, na_value=np.nan))
        if dtype.kind in "iub":
            tagged = self._array(column.to_numpy(dtype.numpy_dtype, na_value=dtype.type(0)))
            missing = np.flatnonzero(column.isna())
            return {**tagged, "missing": self._array(missing)} if missing.size else tagged
        values = column.to_numpy(dtype=object, copy=True)
        values[pd.isna(values)] = None
        tagged = self._array(values)
        if isinstance(dtype, pd.IntervalDtype | pd.PeriodDtype) and tagged["dtype"] == "object":
            tagged["dtype"] = "interval" if isinstance(dtype, pd.IntervalDtype) else "period"
        return tagged

    def _array(self, array: NDArray[Any]) -> Tagged:
        dtype = {"f": "float64", "i": "int64", "u": "int64", "b": "bool"}.get(array.dtype.kind)
        tagged: Tagged = {TAG: "array", "dtype": dtype, "shape": list(array.shape)}
        raw = dtype is not None and (self._buffers is not None or array.size > _MOST_WRITTEN_OUT)
        if dtype == "int64" and array.size:
            largest = max(-int(array.min()), int(array.max()))
            raw = raw and largest <= _LARGEST_INT32
            dtype = dtype if largest < 2**63 else None
        if raw and dtype is not None:
            flat = np.ascontiguousarray(array, dtype=_LAYOUTS[dtype]).reshape(-1)
            return {**tagged, "data": self._bytes(flat.data)}
        values = array.ravel().tolist()
        if dtype is None:
            text = all(item is None or isinstance(item, str) for item in values)
            tagged["dtype"] = "text" if text else "object"
        return {**tagged, "values": self.encode(values)}

    def _bytes(self, data: bytes | bytearray | memoryview) -> Tagged:
        if self._buffers is None:
            return {TAG: "bytes", "base64": base64.b64encode(data).decode("ascii")}
        self._buffers.append(data if isinstance(data, bytearray) else bytearray(data))
        return {TAG: "bytes", "buffer": len(self._buffers) - 1}


class Decoder:
    """Turns trees back into values.

    A malformed tree raises whatever the failing step raises; the caller knows where the tree
    came from, and so what to tell the user.

    Parameters
    ----------
    buffers
        The raw bytes that the tree refers to.
    special
        Readers of further types, by name. Each gets its tagged's fields, decoded.
    """

    def __init__(
        self,
        buffers: Sequence[bytes | bytearray] = (),
        special: Mapping[str, Callable[..., Any]] | None = None,
    ) -> None:
        self._buffers = buffers
        self._readers = {**_READERS, "bytes": self._bytes, **(special or {})}

    def decode(self, tree: Any) -> Any:
        """The value of a tree."""
        if isinstance(tree, list):
            return [self.decode(item) if isinstance(item, list | dict) else item for item in tree]
        if not isinstance(tree, dict):
            return tree
        fields = {key: self.decode(item) for key, item in tree.items() if key != TAG}
        if TAG not in tree:
            return fields
        if tree[TAG] not in self._readers:
            raise ValueError(f"unknown type {tree[TAG]!r}")
        return self._readers[tree[TAG]](**fields)

    def _bytes(self, **source: Any) -> bytes | bytearray:
        if "base64" in source:
            return bytearray(base64.b64decode(source["base64"], validate=True))
        data: bytes | bytearray = self._buffers[source["buffer"]]
        return data


def _read_array(
    dtype: str,
    shape: list[int],
    values: list[Any] | None = None,
    data: bytearray | None = None,
    missing: NDArray[np.int64] | None = None,
    order: str = "C",
) -> Any:
    if dtype in ("interval", "period") and values:
        return pd.array(values)
    if dtype not in (*_LAYOUTS, "text", "object"):
        raise ValueError(f"unknown dtype {dtype!r}")
    if data is not None:
        flat = np.frombuffer(data, dtype=_LAYOUTS[dtype]).astype(dtype, copy=False)
    elif isinstance(values, list):
        flat = np.fromiter(values, dtype=dtype if dtype in _LAYOUTS else object, count=len(values))
    else:
        raise ValueError("an array has no values")
    if missing is not None:
        nullable = pd.array(flat, dtype="boolean" if dtype == "bool" else "Int64")
        nullable[missing] = pd.NA
        return nullable
    return flat.reshape(shape, order="F" if order == "F" else "C")


def _read_frame(rows: int, names: list[Any], columns: list[Any], index: Any = None) -> pd.DataFrame:
    if len(names) != len(columns) or any(len(column) != rows for column in columns):
        raise ValueError("a table's columns do not match its names and rows")
    frame = pd.DataFrame(dict(enumerate(columns)), index=pd.RangeIndex(rows))
    frame.columns = pd.Index(names)
    if index is not None:
        frame.index = pd.Index(index)
    return frame


def _read_categorical(levels: Any, codes: NDArray[np.int64], ordered: bool) -> pd.Categorical:
    dtype = pd.CategoricalDtype(pd.Index(levels), ordered=ordered)
    return pd.Categorical.from_codes(codes, dtype=dtype)


def _read_interval(text: str, ends: list[Any], closed: Any) -> Any:
    left, right = ends
    return pd.Interval(left, right, closed)


def _read_spec(constructor: str, arguments: dict[str, Any]) -> Any:
    if constructor not in SPECS:
        raise ValueError(f"unknown constructor {constructor!r}")
    return SPECS[constructor](**arguments)


_READERS: dict[str, Callable[..., Any]] = {
    "array": _read_array,
    "categorical": _read_categorical,
    "clock": lambda text: datetime.time.fromisoformat(text),
    "date": lambda text: datetime.date.fromisoformat(text),
    "decimal": lambda text: Decimal(text),
    "dict": lambda keys, values: dict(zip(keys, values, strict=True)),
    "duration": lambda seconds: pd.Timedelta(seconds=seconds),
    "durations": lambda seconds: pd.to_timedelta(pd.Index(seconds), unit="s").array,
    "float": lambda text: _NOT_FINITE[text],
    "frame": _read_frame,
    "integer": lambda text: int(text),
    "interval": _read_interval,
    "period": lambda text, ordinal, frequency: read_period(ordinal, frequency),
    "series": lambda index, values: pd.Series(values, index=pd.Index(index)),
    "sparse": lambda values, fill: pd.arrays.SparseArray(values, fill_value=fill),
    "spec": _read_spec,
    "time": lambda text: pd.Timestamp(text),
    "times": read_times,
    "uuid": lambda text: UUID(text),
}
