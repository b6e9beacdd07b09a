"""LLRP bytes for tests, built and taken apart without the reader's codec."""
import struct
from dataclasses import dataclass

IMPINJ = 25882
CUSTOM = 1023
RESERVED, EPC, TID, USER = range(4)

(GET_CAPABILITIES, GET_CONFIG, SET_CONFIG, CLOSE) = 1, 2, 3, 14
(ADD_ROSPEC, DELETE_ROSPEC, START_ROSPEC, STOP_ROSPEC, ENABLE_ROSPEC, DISABLE_ROSPEC,
 GET_ROSPECS) = range(20, 27)
ADD_ACCESS, DELETE_ACCESS, ENABLE_ACCESS, DISABLE_ACCESS, GET_ACCESS = range(40, 45)
GET_REPORT, REPORT, KEEPALIVE, EVENT, ENABLE_REPORTS = range(60, 65)
KEEPALIVE_ACK, ERROR = 72, 100

SHORT = {1: "H", 2: "Q", 4: "Q", 6: "b", 7: "H", 8: "H", 9: "I", 10: "H", 11: "H", 12: "H",
         13: "12s", 14: "H", 16: "I", 18: "HH"}
# The fields of each parameter. A trailing * is a count, and then that many of the item before it.
FIELDS = {
    128: "Q", 137: "HHIIB*", 139: "Hh", 140: "HB*", 141: "HH", 142: "BBHIIIII", 143: "HH", 144: "",
    145: "Hh", 146: "B", 147: "BxI*", 148: "I*", 177: "IBB", 207: "IHBBI", 208: "BH", 217: "I",
    218: "BB*", 220: "BI", 221: "BHh", 222: "H", 223: "H", 224: "HHH", 226: "B", 237: "BH",
    238: "H", 239: "B", 240: "", 244: "", 245: "HB", 246: "", 247: "HH", 249: "BII", 251: "",
    252: "B*", 254: "BIH", 256: "H", 257: "", 287: "HB*", 288: "HH", 289: "HH", 327: "BH", 328: "",
    329: "IBBBBIIIII", 330: "B", 335: "HH", 336: "BHI", 348: "B", 349: "BHH*", 350: "BHH",
    351: "BH", 352: "BH", 353: "BH", 354: "BHH",
    (IMPINJ, 55): "H*", (IMPINJ, 56): "H", (IMPINJ, 57): "h", (IMPINJ, 68): "h",
}


@dataclass
class Node:
    kind: object
    fields: tuple
    children: list
    raw: bytes
    id: int = 0

    def all(self, kind):
        """Every parameter of this kind, at any depth."""
        return [found for child in self.children
                for found in ([child] if child.kind == kind else []) + child.all(kind)]

    def __getitem__(self, kind):
        (only,) = self.all(kind)
        return only.fields if len(only.fields) != 1 else only.fields[0]

    @property
    def code(self):
        return self[287][0]

    @property
    def reason(self):
        return bytes(self[287][1]).decode()

    @property
    def epc(self):
        return (self[13] if self.all(13) else self[241][2:]).hex().upper()

    @property
    def results(self):
        return [(child.kind, *child.fields) for child in self.children
                if child.kind in range(349, 355)]


def unpack(form, data):
    fixed = ">" + (form[:-2] + "H" if form.endswith("*") else form)
    fields, size = struct.unpack_from(fixed, data), struct.calcsize(fixed)
    if not form.endswith("*"):
        return fields, size
    items = f">{fields[-1]}{form[-2]}"
    return (*fields[:-1], struct.unpack_from(items, data, size)), size + struct.calcsize(items)


def parameters(data):
    found = []
    while data:
        if data[0] & 0x80:
            fields, size = unpack(SHORT[data[0] & 0x7F], data[1:])
            found.append(Node(data[0] & 0x7F, fields, [], data[:size + 1]))
        else:
            found.append(long_parameter(data))
        data = data[len(found[-1].raw):]
    return found


def long_parameter(data):
    kind, length = struct.unpack_from(">HH", data)
    assert 4 <= length <= len(data)
    body = data[4:length]
    if kind == CUSTOM:
        kind, body = struct.unpack_from(">II", body), body[8:]
    if kind not in FIELDS:
        return Node(kind, (body,), [], data[:length])
    fields, size = unpack(FIELDS[kind], body)
    return Node(kind, fields, parameters(body[size:]), data[:length])


def parse(data):
    """A message from the reader. Its one field is its version."""
    head, length, number = struct.unpack_from(">HII", data)
    assert length == len(data)
    kind = head & 0x3FF
    return Node(kind, (head >> 10,), parameters(data[15 if kind == CUSTOM else 10:]), data, number)


def message(kind, body=b"", number=0, version=1):
    return struct.pack(">HII", version << 10 | kind, 10 + len(body), number) + body


def tlv(kind, form="", *parts):
    """The parts are the fields that `form` names, and then bytes."""
    count = len(struct.unpack(">" + form, bytes(struct.calcsize(">" + form))))
    body = struct.pack(">" + form, *parts[:count]) + b"".join(parts[count:])
    return struct.pack(">HH", kind, 4 + len(body)) + body


def impinj(subtype, form="", *parts):
    return tlv(CUSTOM, "II" + form, IMPINJ, subtype, *parts)


def counted(hex_digits, unit_bits=1):
    padded = hex_digits + "0" * (len(hex_digits) % 2)
    return struct.pack(">H", 4 * len(hex_digits) // unit_bits) + bytes.fromhex(padded)


def words(hex_digits):
    return tuple(int(hex_digits[at:at + 4], 16) for at in range(0, len(hex_digits), 4))


EXTENSIONS = struct.pack(">IBI", IMPINJ, 21, 0)
BY_HAND, AT_ONCE = tlv(179, "B", 0), tlv(179, "B", 1)
ENDLESS = tlv(184, "BI", 0, 0)
EVERYTHING = 0xFFC0


def periodic(offset_ms, period_ms):
    return tlv(179, "B", 2, tlv(180, "II", offset_ms, period_ms))


def lasting(ms):
    return tlv(184, "BI", 1, ms)


def observing(tags=0, quiet_ms=0, attempts=0, timeout_ms=0):
    kind = 2 if attempts else 1 if quiet_ms else 0
    return tlv(184, "BI", 3, 0, tlv(185, "BxHHHI", kind, tags, attempts, quiet_ms, timeout_ms))


ONE_PASS = observing(attempts=1)


def mask(hex_digits, bank=EPC, bit=32, action=None, truncate=0):
    return tlv(331, "B", truncate << 6, tlv(332, "BH", bank << 6, bit, counted(hex_digits)),
               b"" if action is None else tlv(334, "B", action))


def antenna(*commands, power=None, number=0, state_aware=False):
    return tlv(222, "H", number, b"" if power is None else tlv(224, "HHH", 1, 1, power),
               tlv(330, "B", state_aware << 7, *commands))


def aispec(stop=ONE_PASS, configuration=b"", antennas="0000", number=7):
    return tlv(183, "", counted(antennas, 16), stop, tlv(186, "HB", number, 1, configuration))


def report_spec(trigger=2, every=0, content=EVERYTHING, memory=0, switches=()):
    selector = impinj(50, "", *(impinj(switch, "H", 1) for switch in switches))
    return tlv(237, "BH", trigger, every, tlv(238, "H", content, tlv(348, "B", memory)),
               selector if switches else b"")


def rospec(*aispecs, number=1, start=BY_HAND, duration_ms=0, priority=0, state=0,
           reports=report_spec()):
    boundary = tlv(178, "", start, tlv(182, "BI", bool(duration_ms), duration_ms))
    return tlv(177, "IBB", number, priority, state, boundary, *(aispecs or [aispec()]), reports)


def target(data="", bank=EPC, bit=32, under=None, match=True):
    return tlv(339, "BH", bank << 6 | match << 5, bit, counted(under or "F" * len(data)),
               counted(data))


def read(bank, offset, count, password=0, number=1):
    return tlv(341, "HIBHH", number, password, bank << 6, offset, count)


def write(bank, offset, data, password=0, number=2, block=False):
    return tlv(347 if block else 342, "HIBH", number, password, bank << 6, offset,
               counted(data, 16))


def erase(bank, offset, count, password=0, number=3):
    return tlv(346, "HIBHH", number, password, bank << 6, offset, count)


def lock(privileges, password=0, number=4):
    return tlv(344, "HI", number, password,
               *(tlv(345, "BB", privilege, field) for field, privilege in privileges.items()))


def kill(password, number=5):
    return tlv(343, "HI", number, password)


def access_spec(*operations, number=1, targets=(target(),), count=0, of_rospec=0, at_once=False):
    return tlv(207, "IHBBI", number, 0, 1, 0, of_rospec, tlv(208, "BH", bool(count), count),
               tlv(209, "", tlv(338, "", *targets), *operations), tlv(239, "B", at_once))


def notify(*events):
    return tlv(244, "", *(tlv(245, "HB", event, 0x80) for event in events))
