"""A block that shows events as the gen2 program's --json does."""
import json
from typing import Any, Iterable

import pmt
from gnuradio import gr


class event_printer(gr.basic_block):
    """Prints each event, or PDU, that comes to "events" as a line of JSON.

    With `types`, such as ["EPC", "auth"], it prints only those, and any failure.
    """

    def __init__(self, types: Iterable[str] = ()) -> None:
        super().__init__(name="gen2_event_printer", in_sig=None, out_sig=None)
        self.types = set(types.replace(",", " ").split() if isinstance(types, str) else types)
        self.message_port_register_in(pmt.intern("events"))
        self.set_msg_handler(pmt.intern("events"), self.show)

    def show(self, message: Any) -> None:
        is_pdu = pmt.is_pair(message) and pmt.is_u8vector(pmt.cdr(message))
        event = pmt.car(message) if is_pdu else message
        if not pmt.is_dict(event):
            event = pmt.dict_add(pmt.make_dict(), pmt.intern("message"), event)
        kind = str(pmt.dict_ref(event, pmt.intern("type"), pmt.PMT_NIL))
        if self.types and kind not in self.types and kind != "failure":
            return
        fields = pmt.to_python(event) or {}
        if is_pdu:
            fields["bits"] = "".join(map(str, pmt.u8vector_elements(pmt.cdr(message))))
        print(json.dumps(fields, separators=(",", ":"), default=str) + "\n", end="", flush=True)
