"""The library's statuses as exceptions."""
from . import _library


class Error(Exception):
    """Any failure of a job."""


class InputError(Error, ValueError):
    """A bad option or file, or a guard's refusal: the program's exit status 2."""


class ResourceError(Error, OSError):
    """Memory, disk or network."""


class DeviceError(Error):
    """The radio."""


class JobFailed(Error):
    """The job ran and did not succeed. Its events so far say more."""


class JobWarning(UserWarning):
    """Something that was assumed, repaired or amiss: what the program prints on stderr."""


def raise_if_failed(error: _library.Error) -> None:
    if error.status:
        kind = {_library.ERR_INPUT: InputError, _library.ERR_SYSTEM: ResourceError,
                _library.ERR_DEVICE: DeviceError}.get(error.status, JobFailed)
        raise kind(error.message.decode(errors="replace"))
