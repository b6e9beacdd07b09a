"""A job on a thread of its own, as an iterator of events."""
import ctypes
import json
import os
import queue
import threading
import warnings
import weakref
from typing import Any, Iterator, Optional, Sequence

from . import _library
from ._errors import JobWarning, raise_if_failed
from ._library import c
from ._options import as_samples, encode, options_of, set_options

Event = dict[str, Any]

# A full queue holds a simulation or a file back. A radio goes on, and counts what it drops.
MOST_QUEUED = 4096
POLL_S = 0.05


class Handle:
    """Owns a gen2_job."""

    def __init__(self, name: str) -> None:
        error = _library.Error()
        self.pointer = c.gen2_job_create(encode(name), error)
        raise_if_failed(error)
        self.destroy = weakref.finalize(self, c.gen2_job_destroy, self.pointer)
        self.destroy.atexit = False  # its thread may still be winding down


class Worker(threading.Thread):
    """Runs the job. It does not refer to its Job, so that dropping the Job can stop it."""

    def __init__(self, handle: Handle, samples: Any) -> None:
        super().__init__(name="gen2 job", daemon=True)
        self.handle, self.samples = handle, samples
        self.items: queue.Queue[bytes | str | None] = queue.Queue(MOST_QUEUED)
        self.error = _library.Error()
        self.abandoned = False
        self.process = os.getpid()
        self.must_wind_down = c.gen2_job_get_info(handle.pointer).contents.must_wind_down
        self.over = threading.Event()
        self.lock = threading.RLock()
        self.line = bytearray()

    def put(self, item: bytes | str | None) -> None:
        while not self.abandoned:
            try:
                return self.items.put(item, timeout=POLL_S)
            except queue.Full:
                continue

    def on_output(self, _: Any, output: Any) -> bool:
        self.line += ctypes.string_at(output.contents.text, output.contents.length)
        if self.line.endswith(b"\n"):
            self.put(bytes(self.line))
            self.line.clear()
        return True

    def on_warning(self, _: Any, text: bytes) -> None:
        self.put(text.decode(errors="replace"))

    def run(self) -> None:
        observer = _library.Observer(None, _library.STYLE_JSON, _library.OnOutput(self.on_output),
                                     _library.OnWarning(self.on_warning))
        c.gen2_job_run(self.handle.pointer, observer, self.error)
        with self.lock:
            self.handle.destroy()
        self.over.set()
        self.put(None)

    def stop(self) -> None:
        with self.lock:
            if self.handle.destroy.alive:
                c.gen2_job_stop(self.handle.pointer)

    def abandon(self) -> None:
        """Returns with the carrier off."""
        self.abandoned = True
        if os.getpid() != self.process:  # a forked child has no such thread
            return
        self.stop()
        if self.ident is not None and threading.current_thread() is not self:
            # One that only reads may be waiting for a pipe, and can be left to it.
            self.over.wait(None if self.must_wind_down else POLL_S)

    def take(self) -> bytes | str | None:
        while not self.abandoned:
            try:
                return self.items.get(timeout=POLL_S)
            except queue.Empty:
                continue
        raise StopIteration


class Job(Iterator[Event]):
    """Starts when its first event is asked for. A failure is raised after its last event."""

    def __init__(self, name: str, operands: Sequence[Any], options: dict[str, Any]) -> None:
        handle, samples, error = Handle(name), None, _library.Error()
        options = {key: value for key, value in options.items() if value is not None}
        takes_recording = "format" in options_of(handle.pointer)
        for operand in operands:
            if takes_recording and not isinstance(operand, (str, os.PathLike)):
                samples, form = as_samples(operand)
                c.gen2_job_set_input(handle.pointer, samples.ctypes.data, samples.nbytes)
                operand, options = "the array", {"format": form, **options}
            c.gen2_job_add_operand(handle.pointer, encode(operand), error)
            raise_if_failed(error)
        set_options(handle.pointer, name, options)
        c.gen2_job_check(handle.pointer, error)
        raise_if_failed(error)
        self._worker: Optional[Worker] = Worker(handle, samples)
        self._abandon = weakref.finalize(self, self._worker.abandon)

    def __next__(self) -> Event:
        worker = self._worker
        if worker is None:
            raise StopIteration
        try:
            if worker.ident is None:
                worker.start()
            while isinstance(item := worker.take(), str):
                warnings.warn(item, JobWarning, stacklevel=2)
        except BaseException:
            self.close()
            raise
        if item is not None:
            event: Event = json.loads(item)
            return event
        self.close()
        raise_if_failed(worker.error)
        raise StopIteration

    def stop(self) -> None:
        """Asks it to end, as Ctrl-C does the program. The events up to its summary still come."""
        if self._worker:
            self._worker.stop()

    def close(self) -> None:
        """Ends it and drops its remaining events. Returns with the carrier off."""
        self._worker = None
        self._abandon()

    def __enter__(self) -> "Job":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def describe_options(name: str) -> dict[str, str]:
    handle = Handle(name)
    return {key: option.help.decode() for key, option in options_of(handle.pointer).items()}
