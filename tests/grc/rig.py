"""Imports the module from the build tree, and runs flowgraphs. Skips where it is not built."""
import sys
import threading
import time

import pytest

from program import BUILD

MODULES = BUILD / "grc" / "modules"
if not list(MODULES.glob("gnuradio/gen2/gen2_python*")):
    pytest.skip("the GNU Radio module is not built: configure with -DGEN2_GNURADIO=ON",
                allow_module_level=True)
sys.path.insert(0, str(MODULES))

import pmt  # noqa: E402
from gnuradio import blocks, gen2, gr, pdu  # noqa: E402, F401

PATIENCE_S = 60


class Flow(gr.top_block):
    """A chain of stream blocks."""

    def __init__(self, *chain):
        super().__init__()
        self.chain = chain
        if len(chain) > 1:
            self.connect(*chain)

    def listen(self, block, port="events"):
        """Returns a function that gives the port's messages so far, as Python values."""
        store = blocks.message_debug()
        self.msg_connect(block, port, store, "store")
        return lambda: [pmt.to_python(store.get_message(i)) for i in range(store.num_messages())]

    def send(self, frames, block):
        """Gives the block these strings of bits as PDUs, from a source that then ends."""
        tags, data = [], []
        for frame in frames:
            tags.append(stream_tag(len(data), "length", pmt.from_long(len(frame))))
            data += map(int, frame)
        to_pdu = pdu.tagged_stream_to_pdu(gr.types.byte_t, "length")
        self.connect(blocks.vector_source_b(data, False, 1, tags), to_pdu)
        self.msg_connect(to_pdu, "pdus", block, "in")

    def finish(self):
        """Runs the flowgraph, which must end by itself."""
        watchdog = threading.Timer(PATIENCE_S, self.stop)
        watchdog.start()
        self.run()
        in_time = watchdog.is_alive()
        watchdog.cancel()
        assert in_time


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def stream_tag(offset, key, value):
    return gr.python_to_tag((offset, pmt.intern(key), value, pmt.PMT_F))


def source(samples, tags=()):
    return blocks.vector_source_c(samples, False, 1, list(tags))


def nowhere():
    return blocks.null_sink(gr.sizeof_gr_complex)


def tagged(sink, key):
    return sorted((tag.offset, pmt.to_python(tag.value)) for tag in sink.tags()
                  if str(tag.key) == key)


def bits_of(pdus):
    return ["".join(map(str, data)) for _, data in pdus]


def frames(events):
    return [event for event in events if "from" in event]


def assert_same_events(found, printed):
    """Against gen2's JSON. Each side rounds for itself, so a last digit may differ."""
    assert [event.get("bits") for event in found] == [event.get("bits") for event in printed]
    for event, expected in zip(found, printed):
        event = {key: value for key, value in event.items() if key != "rx_time"}
        assert event.pop("t") == pytest.approx(expected["t"], abs=1.5e-7)
        assert event == pytest.approx({key: expected[key] for key in expected if key != "t"},
                                      abs=0.11)
