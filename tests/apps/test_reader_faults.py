"""Wherever a stream fault lands in a run, the reader still serves every tag."""
import pytest
import virtual_usrp
from program import of_type

TAGS = 3


@pytest.mark.parametrize("fault", ["overflow", "dropped_packet", "underflow"])
@pytest.mark.parametrize("at_ms", [8.5, 9.7, 10.4, 17, 24, 31])
def test_every_tag_is_read(fault, at_ms):
    found = virtual_usrp.events("read", "--freq", "915M", "--q", 2, "--words", 1, tags=TAGS,
                                seed=int(at_ms), **{fault: at_ms / 1e3})
    assert len({e["epc"] for e in of_type(found, "read") if e["ok"]}) == TAGS
    assert found[-1]["loop_delay_us"] == pytest.approx(20, abs=1)
