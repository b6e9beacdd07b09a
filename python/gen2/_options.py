"""Python values as the text that a job's options take."""
import itertools
import numbers
import os
import re
from typing import Any, Iterable

from . import _library
from ._errors import InputError, raise_if_failed
from ._library import c


def options_of(handle: int) -> dict[str, _library.OptionInfo]:
    """By their names as keywords."""
    found = itertools.takewhile(bool, (c.gen2_job_option(handle, i) for i in itertools.count()))
    return {option.contents.name.decode().replace("-", "_"): option.contents for option in found}


def encode(text: Any) -> bytes:
    if not isinstance(text, (str, bytes, os.PathLike)):
        raise InputError(f"text is needed, not {type(text).__name__}")
    encoded = os.fsencode(text)
    if b"\0" in encoded:
        raise InputError("a value holds a NUL character")
    return encoded


def as_text(keyword: str, option: _library.OptionInfo, value: Any) -> bytes:
    if isinstance(value, (str, os.PathLike)):
        return encode(value)
    form = option.value or b""
    if isinstance(value, (bytes, bytearray)):
        return value.hex().encode() if re.search(b"HEX|EPC", form) else encode(bytes(value))
    if getattr(value, "shape", None) == ():  # a NumPy scalar
        value = value.item()
    is_list = form.endswith(b",...")
    if isinstance(value, numbers.Real) and (option.numeric or is_list or not form):
        return str(int(float(value)) if isinstance(value, float) and value.is_integer()
                   else +value).encode()
    if is_list and isinstance(value, Iterable):
        return encode(",".join(map(str, value)))
    # As text, 0x3074 would arrive as the hex digits 12404.
    raise InputError(f"{keyword} must be {'a number or ' * option.numeric}text, "
                     f"not {type(value).__name__}")


def set_options(handle: int, name: str, given: dict[str, Any]) -> None:
    known = options_of(handle)
    for keyword, value in given.items():
        if keyword not in known:
            raise InputError(f"{name} does not take {keyword}; see gen2.options({name!r})")
        option = known[keyword]
        several = option.repeats and isinstance(value, (list, tuple))
        for each in value if several else [value]:
            error = _library.Error()
            c.gen2_job_set(handle, option.name, as_text(keyword, option, each), error)
            raise_if_failed(error)


def as_samples(array: Any) -> tuple[Any, str]:
    """The array in a form that the library reads, and that form's name."""
    import numpy

    if isinstance(array, (bytes, bytearray)):
        raise InputError("bytes do not say what samples they hold; use numpy.frombuffer")
    samples = numpy.asarray(array)
    if samples.ndim > 1 and samples.size == max(samples.shape):
        samples = samples.reshape(-1)
    is_paired = samples.ndim == 2 and samples.shape[1] == 2 and samples.dtype.kind != "c"
    if samples.dtype.kind not in "cfiu" or not (samples.ndim == 1 or is_paired):
        raise InputError("samples must be a row of complex or real numbers, or two columns of I "
                         f"and Q, not {samples.dtype} of shape {samples.shape}")
    kind, bits = samples.dtype.kind, 8 * samples.dtype.itemsize
    if kind == "c":
        kind, bits, is_paired = "f", bits // 2, True
    if bits not in ((32, 64) if kind == "f" else (8, 16, 32)):
        kind, bits = "f", 64
    stored = f"<c{bits // 4}" if samples.dtype.kind == "c" else f"<{kind}{bits // 8}"
    name = f"{'c' if is_paired else 'r'}{kind}{bits}{'_le' * (bits > 8)}"
    return numpy.ascontiguousarray(samples, stored), name
