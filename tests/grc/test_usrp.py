"""The Reader and Tag blocks on virtual USRPs, each in a process of its own."""
import sys

import program
import virtual_usrp as usrp
from program import of_type
from rig import MODULES

FLOWGRAPH = """
from gnuradio import blocks, gen2, gr
block, printer, flowgraph = {block}, gen2.event_printer(), gr.top_block()
flowgraph.connect(block, blocks.null_sink(gr.sizeof_gr_complex))
flowgraph.msg_connect(block, "events", printer, "events")
flowgraph.run()
"""


def start(block):
    return usrp.isolated(sys.executable, "-c", FLOWGRAPH.format(block=block),
                         env={"PYTHONPATH": str(MODULES)})


def events(process):
    lines = usrp.finish(process).stdout.splitlines()
    return usrp.json_lines("\n".join(line for line in lines if line.startswith("{")))


def radio(**arguments):
    return f"gen2.radio({'uhd:' + usrp.device(**arguments)!r}, 915e6)"


def test_reader_and_tag_authenticate_each_other_and_keep_the_new_secret(tmp_path):
    database, tag_file, air = str(tmp_path / "db"), tmp_path / "tag.json", tmp_path / "air"
    program.gen2("enroll", "create", "pallet-7", "--db", database, "-o", tag_file)
    before = tag_file.read_text()
    with start(f"gen2.tag(gen2.identity(file={str(tag_file)!r}), {radio(air=air, loss_db=20)}, "
               "extra_t1_us=900, duration_s=0.4)") as tag, \
         start(f"gen2.reader(gen2.link(rate_hz=2e6, extra_t1_us=900), {radio(air=air)}, "
               f"backend=gen2.backend(database={database!r}), command='auth')") as reader:
        outcomes, summary = of_type(events(reader), "auth"), events(tag)[-1]
    assert [(outcome["ok"], outcome["tag"]) for outcome in outcomes] == [(True, "pallet-7")]
    assert summary["stores"] == 1 and summary["late_replies"] == 0
    assert tag_file.read_text() != before


def test_the_reader_counts_an_overflow_and_still_reads_every_tag():
    with start(f"gen2.reader(radio={radio(tags=4, overflow=0.02)})") as reader:
        summary = events(reader)[-1]
    assert summary["overflows"] == 1 and summary["unique"] == 4
