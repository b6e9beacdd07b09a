"""An EPC Gen2 UHF RFID reader, tag and sniffer for software-defined radio.

Each function is a command of the gen2 program. Its keywords are that command's flags, and it yields
the events that --json prints, as dicts:

    for event in gen2.inventory(tags=7, link="m4-250"):
        print(event["type"], event.get("epc"))
"""
from typing import Any

from ._errors import DeviceError, Error, InputError, JobFailed, JobWarning, ResourceError
from ._job import Event, Job, describe_options
from ._library import c

__version__: str = c.gen2_version().decode()
__all__ = [
    "DeviceError", "Error", "Event", "InputError", "Job", "JobFailed", "JobWarning",
    "ResourceError", "access", "audit", "auth", "capture", "challenge", "decode", "doctor",
    "enroll", "inventory", "kill", "lock", "options", "permalock", "prng", "read", "run", "send",
    "server", "sweep", "tag", "track", "untraceable", "view", "write",
]


def options(command: str) -> dict[str, str]:
    """The command's keywords, each with its help."""
    return describe_options(command)


def run(command: str, /, *operands: Any, **options: Any) -> Job:
    """Any command, by its name."""
    return Job(command, operands, options)


def inventory(**options: Any) -> Job:
    """Lists the tags in the field."""
    return Job("inventory", [], options)


def read(**options: Any) -> Job:
    """Reads the memory of tags."""
    return Job("read", [], options)


def write(**options: Any) -> Job:
    """Writes or erases the memory of tags, and reads it back."""
    return Job("write", [], options)


def lock(**options: Any) -> Job:
    """Locks or unlocks a bank or a password."""
    return Job("lock", [], options)


def kill(**options: Any) -> Job:
    """Silences one tag for ever."""
    return Job("kill", [], options)


def untraceable(**options: Any) -> Job:
    """Hides or shows parts of a tag's memory."""
    return Job("untraceable", [], options)


def access(**options: Any) -> Job:
    """Does several operations, each a `do`, on each tag in turn."""
    return Job("access", [], options)


def permalock(**options: Any) -> Job:
    """Locks blocks of user memory for ever, or shows which are."""
    return Job("permalock", [], options)


def challenge(**options: Any) -> Job:
    """Challenges all tags at once, and fetches each one's response."""
    return Job("challenge", [], options)


def send(**options: Any) -> Job:
    """Sends bits of your own to one tag."""
    return Job("send", [], options)


def auth(**options: Any) -> Job:
    """Authenticates the tags in the field."""
    return Job("auth", [], options)


def track(**options: Any) -> Job:
    """Follows one tag's phase and RSSI."""
    return Job("track", [], options)


def sweep(**options: Any) -> Job:
    """Measures each tag's least gain and its phase against frequency."""
    return Job("sweep", [], options)


def tag(**options: Any) -> Job:
    """Is a tag on a second radio."""
    return Job("tag", [], options)


def capture(**options: Any) -> Job:
    """Listens to another reader."""
    return Job("capture", [], options)


def doctor(**options: Any) -> Job:
    """Finds out why the reader reads nothing."""
    return Job("doctor", [], options)


def decode(recording: Any, /, **options: Any) -> Job:
    """Shows what reader and tags said in a file or an array of samples."""
    return Job("decode", [recording], options)


def audit(recording: Any, /, **options: Any) -> Job:
    """Shows what a recording of the paper's suite gives away."""
    return Job("audit", [recording], options)


def view(recording: Any, /, **options: Any) -> Job:
    """Draws a recording on a page, which `out` names."""
    return Job("view", [recording], options)


def enroll(*words: str, **options: Any) -> Job:
    """Keeps the back end's tags: enroll("create", "pallet-7", db="tags.db")."""
    return Job("enroll", words, options)


def server(*words: str, **options: Any) -> Job:
    """Serves the back end to readers, until it is stopped."""
    return Job("server", words, options)


def prng(*words: str, **options: Any) -> Job:
    """Runs the paper's PRNG; prng("report") tests its claims."""
    return Job("prng", words, options)
