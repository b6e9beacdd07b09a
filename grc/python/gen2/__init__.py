"""EPC Gen2 UHF RFID: a reader, a tag, a sniffer and the parts of their physical layer."""
from .event_printer import event_printer  # noqa: F401
from .gen2_python import *  # noqa: F401, F403
