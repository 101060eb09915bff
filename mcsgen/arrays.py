"""The array type of the package, and the checks that every numeric argument goes through."""

import numbers
from collections.abc import Collection
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]


class NotNumbersError(ValueError, TypeError):
    """Bad input is a ValueError here; for values of the wrong type, scikit-learn expects both."""


def as_floats(name: str, values: Any) -> Array:
    """`values` as finite float64 numbers of any shape."""
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has {np.ma.count_masked(values)} masked values; drop those rows.")
    if hasattr(values, "toarray"):
        raise ValueError(f"{name} is sparse; pass a dense array, such as {name}.toarray().")
    try:
        raw = np.asarray(values)
        if raw.dtype.kind == "c":
            raise ValueError("Complex data not supported")
        if raw.dtype.kind in "mM":
            raise ValueError("it holds dates or durations")
        array = raw.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        message = f"{name} must hold real numbers ({error}); convert it first."
        raise (NotNumbersError if isinstance(error, TypeError) else ValueError)(message) from None
    if not np.isfinite(array).all():
        missing, infinite = np.isnan(array).sum(), np.isinf(array).sum()
        raise ValueError(
            f"{name} has {missing} NaN and {infinite} inf among its {array.size} values; "
            "drop or fill those rows."
        )
    return array


def as_column(name: str, array: Array) -> Array:
    """A scalar, (n,) or (n, 1) array as a contiguous (n,) array."""
    if array.ndim == 2 and array.shape[1] == 0:
        raise ValueError(
            f"{name} has 0 feature(s) (shape={array.shape}) while a minimum of 1 is required."
        )
    if array.ndim > 2 or (array.ndim == 2 and array.shape[1] != 1):
        raise ValueError(
            f"{name} has shape {array.shape}, but a curve takes one variable; "
            "pass a single column, of shape (n,) or (n, 1)."
        )
    return np.ascontiguousarray(array.reshape(-1))


def is_number(value: Any) -> bool:
    """Whether `value` is one finite real number; booleans are not."""
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    return real and bool(np.isfinite(float(value)))


def check_count(name: str, value: Any, least: int, most: int) -> int:
    """`value` as an integer within the given limits."""
    if not is_number(value) or value != int(value) or not least <= value <= most:
        raise ValueError(f"{name}={value!r} is not a whole number from {least} to {most:,}.")
    return int(value)


def check_choice(name: str, value: Any, choices: Collection[str | None]) -> None:
    """Refuse a value that is not among the choices, and list them."""
    if not (value is None or isinstance(value, str)) or value not in choices:
        listed = ", ".join(repr(choice) for choice in choices)
        raise ValueError(f"{name}={value!r} is not known; choose from {listed}.")


def plain(value: Any) -> Any:
    """`value` in JSON's types: dates as ISO text, and null for what is not finite."""
    if isinstance(value, str):
        return value
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    array = np.asarray(value)
    if array.dtype.kind == "M":
        return np.datetime_as_string(array, unit="auto").tolist()
    if array.dtype.kind == "f":
        return np.where(np.isfinite(array), array.astype(object), np.array(None)).tolist()
    return array.tolist()


def all_missing(shape: int | tuple[int, ...], like: Array) -> Array:
    """NaN, NaT or None throughout, whichever suits the type of `like`."""
    return np.full(shape, None).astype(like.dtype)
