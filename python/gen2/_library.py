"""<gen2/job.h>, through ctypes."""
import ctypes
from ctypes import (CFUNCTYPE, POINTER, Structure, c_bool, c_char, c_char_p, c_int, c_size_t,
                    c_uint64, c_void_p)
from pathlib import Path

SONAME = "libgen2.so.0"
ERR_INPUT, ERR_SYSTEM, ERR_DEVICE, ERR_FAILED = range(1, 5)
STYLE_JSON = 0


class Error(Structure):
    _fields_ = [("status", c_int), ("message", c_char * 508)]


class JobInfo(Structure):
    _fields_ = [("name", c_char_p), ("summary", c_char_p), ("operands", c_char_p),
                ("details", c_char_p), ("text_only", c_bool), ("has_csv", c_bool),
                ("must_wind_down", c_bool)]


class OptionInfo(Structure):
    _fields_ = [("name", c_char_p), ("value", c_char_p), ("help", c_char_p), ("letter", c_char),
                ("numeric", c_bool), ("repeats", c_bool)]


class Output(Structure):
    _fields_ = [("text", c_void_p), ("length", c_size_t)]


OnOutput = CFUNCTYPE(c_bool, c_void_p, POINTER(Output))
OnWarning = CFUNCTYPE(None, c_void_p, c_char_p)


class Observer(Structure):
    _fields_ = [("context", c_void_p), ("style", c_int), ("on_output", OnOutput),
                ("on_warning", OnWarning), ("on_progress", c_void_p), ("on_samples", c_void_p),
                ("reserved", c_uint64 * 8)]


def load() -> ctypes.CDLL:
    """The library that was built or installed with this package, or else the system's."""
    here = Path(__file__).resolve().parent
    pointer = here / "library_folder"
    own = here / (pointer.read_text().strip() if pointer.exists() else ".") / SONAME
    library = ctypes.CDLL(str(own) if own.exists() else SONAME)
    job, error = c_void_p, POINTER(Error)
    for name, result, arguments in (
            ("version", c_char_p, ()),
            ("job_create", job, (c_char_p, error)),
            ("job_destroy", None, (job,)),
            ("job_get_info", POINTER(JobInfo), (job,)),
            ("job_option", POINTER(OptionInfo), (job, c_size_t)),
            ("job_set", c_int, (job, c_char_p, c_char_p, error)),
            ("job_add_operand", c_int, (job, c_char_p, error)),
            ("job_set_input", None, (job, c_void_p, c_size_t)),
            ("job_check", c_int, (job, error)),
            ("job_run", c_int, (job, POINTER(Observer), error)),
            ("job_stop", None, (job,))):
        function = getattr(library, "gen2_" + name)
        function.restype, function.argtypes = result, arguments
    return library


c = load()
