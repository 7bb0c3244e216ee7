"""Turns what callers give into the arrays that the C++ reads. One that fits is not copied."""

import math
import os
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rvsm._errors import InvalidArgument

NO_LABEL = 1 << 31

Number = TypeVar("Number", bound=np.generic)
FilePath = str | os.PathLike[str]


def numbers(name: str, value: object, masked: float = math.nan) -> NDArray[Any]:
    """An array of any real type. `masked` stands for the entries that a masked array hides."""
    try:
        array = np.asanyarray(value)
    except (TypeError, ValueError, RuntimeError) as error:
        raise InvalidArgument(f"{name} is not an array of numbers: {error}") from error
    if array.dtype.names and {"x", "y", "z"} <= set(array.dtype.names):
        return np.stack([numbers(name, array[axis]) for axis in "xyz"], axis=-1)
    if array.dtype.kind not in "biuf":
        raise InvalidArgument(f"{name} must hold real numbers, found {array.dtype}")
    if isinstance(array, np.ma.MaskedArray) and np.any(array.mask):
        return np.where(array.mask, masked, np.asarray(array, np.float64))
    return np.asarray(array)


def packed(array: NDArray[Any], dtype: type[Number]) -> NDArray[Number]:
    with np.errstate(over="ignore"):  # A number too large for float32 becomes infinite.
        return np.require(array, dtype, ["C", "A"])


def rows(name: str, value: object, dtype: type[Number], columns: str = "xyz") -> NDArray[Number]:
    """Of any shape that ends in one entry for each of the columns."""
    array, size = numbers(name, value), len(columns)
    if array.shape == (0,):
        array = array.reshape(0, size)
    if array.shape[-1:] != (size,):
        hint = ""
        if array.ndim == 2 and array.shape[0] == size:
            hint = f"; give {name}.T"
        elif array.ndim == 2 and array.shape[1] > size:
            hint = f"; give {name}[:, :{size}]"
        raise InvalidArgument(
            f"{name} must have the shape (N, {size}), as {', '.join(columns)}, "
            f"found {array.shape}{hint}"
        )
    return packed(array, dtype)


def point(name: str, value: ArrayLike) -> NDArray[np.float64]:
    array = numbers(name, value)
    if array.size != 3:
        raise InvalidArgument(f"{name} must be x, y, z, found the shape {array.shape}")
    if not np.isfinite(array).all():
        raise InvalidArgument(f"{name} must be finite, found {array}")
    return packed(array.reshape(3), np.float64)


def box(name: str, value: ArrayLike) -> NDArray[np.float64]:
    array = numbers(name, value)
    if array.shape not in ((6,), (2, 3)):
        raise InvalidArgument(
            f"{name} must be its lowest and its highest corner, with the shape (2, 3) or (6,), "
            f"found {array.shape}"
        )
    return packed(array.reshape(2, 3), np.float64)


def boxes(name: str, value: ArrayLike) -> NDArray[np.float64]:
    """One box, or a list of them."""
    array = numbers(name, value)
    several = [array] if array.ndim == 0 or array.shape in ((6,), (2, 3)) else array
    return np.array([box(name, one) for one in several]).reshape(-1, 2, 3)


def pose(name: str, value: ArrayLike) -> NDArray[np.float64]:
    array, last_row = numbers(name, value), [0, 0, 0, 1]
    if array.shape not in ((4, 4), (3, 4)):
        raise InvalidArgument(f"{name} must have the shape (4, 4) or (3, 4), found {array.shape}")
    if len(array) == 4 and not np.abs(array[3] - last_row).max() < 1e-6:
        hint = "; it may be transposed" if np.allclose(array[:, 3], last_row) else ""
        raise InvalidArgument(f"the last row of {name} must be 0, 0, 0, 1, found {array[3]}{hint}")
    return packed(np.vstack([array[:3], last_row]), np.float64)


def labels(name: str, value: ArrayLike) -> NDArray[np.uint32]:
    """NaN is NO_LABEL. A negative label is read as its 32 bits, as in files."""
    array = numbers(name, value, NO_LABEL)
    if array.dtype.kind == "f":
        array = np.where(np.isnan(array), NO_LABEL, array.astype(np.float64))
        if (fractions := array[array != np.floor(array)]).size:
            raise InvalidArgument(f"{name} must be whole numbers, found {fractions[0]}")
    if array.dtype.itemsize > 4 and array.size:
        if not -(1 << 31) <= float(array.min()) <= float(array.max()) < 1 << 32:
            raise InvalidArgument(
                f"{name} must fit in 32 bits, found {array.min()} to {array.max()}"
            )
        array = array.astype(np.int64, copy=False)
    if array.dtype == np.int32:
        array = array.view(np.uint32)
    return packed(array, np.uint32)


def nanoseconds(name: str, seconds: float) -> int:
    if not abs(seconds) < 9.2e9:
        raise InvalidArgument(f"{name} is in seconds and must be below 9.2e9, found {seconds}")
    whole = math.floor(seconds)
    return whole * 10**9 + round((float(seconds) - whole) * 1e9)


def choice(name: str, value: str, choices: Sequence[str]) -> int:
    if value not in choices:
        raise InvalidArgument(f"{name} is one of {', '.join(map(repr, choices))}, found {value!r}")
    return choices.index(value)


def positive(name: str, value: float | None) -> float | None:
    """For a value whose default the C++ writes as 0, which is not what a caller's 0 means."""
    if value is not None and not value > 0:
        raise InvalidArgument(f"{name} must be above 0, found {value}")
    return value


def path(value: FilePath | None) -> bytes | None:
    return os.fsencode(value) if value else None


def check_names(given: Mapping[str, object], known: type) -> None:
    """Refuses keyword arguments that the TypedDict `known` does not have."""
    for name in given.keys() - known.__annotations__.keys():
        raise TypeError(
            f"unexpected argument {name!r}; there are {', '.join(known.__annotations__)}"
        )
