"""Tasks begin and end on their thread while clients come and go."""
import llrp_wire as wire
from llrp_client import reader


def test_clients_that_leave_at_any_moment_do_not_hinder_the_next():
    with reader("--tags", 3, "--link", "m2-250") as running:
        for turn in range(12):
            client = running.connect()
            assert client.greeting[256] == 0
            client.do(wire.SET_CONFIG, b"\x80")
            if turn % 2:
                client.add(wire.access_spec(wire.write(wire.USER, 0, f"{turn:04X}")))
            client.add(wire.rospec(wire.aispec(wire.ENDLESS), start=wire.AT_ONCE, reports=b""))
            for _ in range(turn % 3):
                assert bool(next(client.entries()).results) == bool(turn % 2)
            client.close()
