"""The server's log, which one thread fills and another prints."""
import calendar
import contextlib
import json
import signal
import time
from pathlib import Path

from program import events, gen2, of_type
from serving import LOOPBACK, READER, STATUS, answers, auth, cause_log_lines, connect, logged, serve
from serving import lab  # noqa: F401 (a fixture)


def test_a_reader_authenticates_through_the_server():
    secret = json.loads(Path("box-1.tag.json").read_text())["secret"]
    start = time.time()
    with serve() as server:
        assert server.url.startswith(f"https://{LOOPBACK}:")
        assert "read ok: BEEF" in auth(server, "--write", "BEEF", "--read", 1).stdout
        for label, suite, session in [("chip", "aes", ()), ("one", "ascon", ("--read", 1)),
                                      ("two", "ascon", ("--write", "BEEF"))]:
            gen2("enroll", "create", label, "--suite", suite, "--db", "tags.db")
            found = events("auth", "--server", server.url, "--credentials", READER,
                           "--tag-file", f"{label}.tag.json", *session)
            assert of_type(found, "auth")[0]["tag"] == label
        gen2("enroll", "revoke", "box-1", "--db", "tags.db")
        assert "revoked" in auth(server, status=1).stdout
        private = [*Path("lab").iterdir(), *Path().glob("tags.db*")]
        assert {path.stat().st_mode & 0o777 for path in private} == {0o600}
    log = server.log.result()
    assert secret[:8] not in log
    entries = [server.first_line, *logged(server)]
    times = [calendar.timegm(time.strptime(e.pop("time"), "%Y-%m-%dT%H:%M:%SZ")) for e in entries]
    assert start - 2 <= min(times) and max(times) <= time.time()
    assert entries[-1] == {"type": "identify", "address": LOOPBACK, "reader": "reader",
                           "verdict": "revoked", "tag": "box-1"}


def test_silent_connections_give_way_to_readers_and_do_not_flood_the_log():
    start = time.time()
    with serve("--timeout-s", 600) as server, contextlib.ExitStack() as held:
        early = held.enter_context(connect(server, READER))
        early.sendall(STATUS)
        assert next(answers(early))[0] == 200
        silent = [held.enter_context(connect(server)) for _ in range(600)]
        auth(server)
        assert silent[0].recv(1) == b""
        early.sendall(STATUS)
        assert next(answers(early))[0] == 200
    shown = len(of_type(logged(server), "handshake_refused"))
    assert 10 <= shown <= 10 * (time.time() - start + 2)
    assert 600 - 255 <= shown + sum(entry["count"] for entry in of_type(logged(server), "omitted"))


def test_an_unread_log_stops_no_reader_and_its_gap_is_counted():
    with serve(read_log=False) as server:
        cause_log_lines(server, 3000)
        auth(server)
        server.terminate()
        entries = [json.loads(line) for line in server.stdout]
    assert of_type(entries, "omitted")
    assert sum(entry.get("count", 1) for entry in entries) == 3001


def test_it_outlives_the_reader_of_its_log_and_under_nohup_its_terminal():
    with serve(read_log=False,
               preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN)) as server:
        server.stdout.close()
        server.send_signal(signal.SIGHUP)
        cause_log_lines(server, 100)
        time.sleep(0.3)
        auth(server)
