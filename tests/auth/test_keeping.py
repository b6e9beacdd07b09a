"""No fault loses a tag, and there is a way back from those that do."""
import calendar
import ctypes
import json
import os
import resource
import shutil
import signal
import sqlite3
import subprocess
import time
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
from program import PROGRAM, SOURCE, events, gen2, of_type

DB = ("--db", "tags.db")
KEY = ("--key", "00112233445566778899AABBCCDDEEFF")
RELEASED = SOURCE / "tests/compatibility/0.1.0"
# Hops cut these sessions short, so that a tag is authenticated several times in one run.
LONG_SESSION = ("--region", "fcc", "--link", "m8-40", "--read", 250)
TABLES = ("SELECT * FROM fleets", "SELECT id, label, suite, epc, secret, older_secret, "
          "spare_secret, updated, identifications, revoked FROM tags")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def enroll(*args, **options):
    return gen2("enroll", *args, *DB, **options)


def listed():
    return {tag["tag"]: tag for tag in events("enroll", "list", *DB)}


def who(*args, **options):
    """The label under which the one simulated tag passes, or None."""
    auth, = of_type(events("auth", *DB, *args, status=None, **options), "auth")
    return auth["tag"] if auth["ok"] else None


def sql(statement, path="tags.db"):
    with closing(sqlite3.connect(path)) as database:
        return database.execute(statement).fetchall()


def names():
    return sorted(path.name for path in Path().iterdir())


@contextmanager
def started(*args):
    with subprocess.Popen([PROGRAM, *map(str, args)], text=True, stdout=subprocess.PIPE,
                          stderr=subprocess.PIPE) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.001)


def with_large_memory(label, option):
    """Enrols a tag for LONG_SESSION, and gives the options that simulate it from a file."""
    enroll("create", label)
    tag = {**json.loads(Path(f"{label}.tag.json").read_text()), "user_words": 256}
    if option == "--state":
        del tag["version"]
        tag = {"version": 1, "tags": [tag]}
    Path("kept.json").write_text(json.dumps(tag))
    return option, "kept.json"


@pytest.mark.parametrize("option", ["--tag-file", "--state"])
def test_a_run_that_is_killed_after_several_updates_locks_no_tag_out(option):
    tag = with_large_memory("a", option)
    with started("auth", *DB, *tag, *LONG_SESSION) as run:
        wait_until(lambda: sql("SELECT identifications FROM tags")[0][0] >= 3)
        run.kill()
    assert who(*tag) == "a"


@pytest.mark.parametrize("option", ["--tag-file", "--state"])
def test_a_tag_that_cannot_be_saved_refuses_its_update(option):
    with_large_memory("a", option)
    # The name leaves no room for a draft's suffix, which fails a save as a full disk does.
    path = Path("kept.json").rename("k" * os.pathconf(".", "PC_NAME_MAX"))
    before = path.read_bytes()
    run = gen2("auth", *DB, option, path, *LONG_SESSION, status=1)
    assert "cannot write" in run.stderr and "auth ok" not in run.stdout
    assert path.read_bytes() == before and listed()["a"]["identifications"] >= 2
    assert who(option, path.rename("kept.json")) == "a"


def test_a_tag_file_stays_claimed_after_it_is_saved():
    enroll("create", "a")
    saved = Path("a.tag.json")
    before = saved.read_bytes()

    def is_claimed():
        with saved.open() as file:
            return f":{os.fstat(file.fileno()).st_ino} " in Path("/proc/locks").read_text()

    with started("auth", *DB, "--tag-file", saved, "--duration-s", 1000, "--keep-flags"):
        wait_until(lambda: saved.read_bytes() != before and is_claimed())
        assert "another run" in gen2("auth", *DB, "--tag-file", saved, status=2).stderr


@pytest.mark.parametrize("earlier", [[], ["a"]])
def test_an_interrupted_enrolment_leaves_nothing(earlier):
    for label in earlier:
        enroll("create", label)
    before = names()
    with started("enroll", "create", "box", "--count", 1000000, *DB) as run:
        wait_until(Path("box-3.tag.json").exists)
        run.send_signal(signal.SIGINT)
        assert "interrupted" in run.communicate()[1] and run.returncode == 1
    assert names() == before
    enroll("create", "box", "--count", 4)
    assert len(listed()) == len(earlier) + 4


def test_a_failed_enrolment_removes_only_a_folder_that_it_made():
    Path("mine").mkdir()
    for folder in "mine", "new":
        assert "already" in enroll("create", "a", "a", "--dir", folder, status=2).stderr
    assert names() == ["mine"]


@pytest.mark.parametrize("room", [0, 5000, 40000, 100000])
def test_a_first_enrolment_on_a_full_disk_leaves_no_database(room):
    enroll("create", "x" * 100, "--count", 2000, "--no-tag-file", status=1,
           preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)))
    assert names() == []


def test_a_failed_enrolment_leaves_a_new_database_that_another_has_opened():
    with started("enroll", "create", "box", "--count", 1000000, *DB) as run:
        wait_until(Path("box-3.tag.json").exists)
        with closing(sqlite3.connect("tags.db")) as other:
            other.execute("SELECT * FROM tags").fetchall()
            run.send_signal(signal.SIGINT)
            run.wait()
    assert names() == ["tags.db"]


def test_a_revoked_chip_is_reinstated():
    enroll("create", "chip", *KEY, "--no-tag-file")
    enroll("revoke", "chip")
    assert who(*KEY) is None
    assert "reinstated" in enroll("create", "chip", *KEY, status=2).stderr
    assert events("enroll", "reinstate", "chip", *DB) == [{"type": "reinstated", "tag": "chip"}]
    assert who(*KEY) == "chip"


def test_a_tag_whose_label_was_given_away_comes_back_under_another():
    enroll("create", "a", "--suite", "ascon", "-o", "first.json")
    enroll("revoke", "a")
    enroll("create", "a")
    assert "label that is free" in enroll("reinstate", "a", status=2).stderr
    enroll("reinstate", "b", "--tag-file", "first.json")
    assert (who("--tag-file", "first.json"), who("--tag-file", "a.tag.json")) == ("b", "a")


def test_a_pair_without_its_n_is_refused_by_that_name():
    pair = ("--id", "1E7E", "--ssk", "51C9")
    enroll("create", "a", *pair, "--n", 64)
    enroll("revoke", "a")
    assert "n = 64" in enroll("reinstate", "b", *pair, status=2).stderr
    enroll("reinstate", "b", *pair, "--n", 64)
    assert who("--tag-file", "a.tag.json") == "b"


def test_a_tag_of_another_suite_is_named_as_such():
    enroll("create", "a", "--suite", "ascon")
    run = gen2("auth", *DB, "--suite", "paper", "--tag-file", "a.tag.json", status=1)
    assert "does not speak the paper suite" in run.stderr


def test_after_a_backup_is_restored_the_papers_tag_needs_a_resync_and_ascons_does_not():
    enroll("create", "paper", "other")
    enroll("create", "ascon", "--suite", "ascon")
    paper, ascon = ("--tag-file", "paper.tag.json"), ("--tag-file", "ascon.tag.json")
    sql("VACUUM INTO 'backup.db'")
    assert (who(*paper), who(*ascon)) == ("paper", "ascon")
    shutil.move("backup.db", "tags.db")
    assert (who(*paper), who(*ascon)) == (None, "ascon")
    assert sql("PRAGMA journal_mode") == [("wal",)]
    assert "another tag" in enroll("resync", "paper", "--tag-file", "other.tag.json",
                                   status=2).stderr
    for _ in range(2):
        assert "Back in step: paper" in enroll("resync", "paper", *paper).stdout
    assert [who(*paper) for _ in range(3)] == ["paper"] * 3


def test_a_resync_to_a_mistyped_pair_loses_nothing():
    enroll("create", "a")
    enroll("resync", "a", "--id", "0001", "--ssk", "0002")
    assert who("--tag-file", "a.tag.json") == "a"


def test_a_backup_serves_while_it_is_listed_slowly():
    enroll("create", "a")
    enroll("create", "x" * 100, "--count", 2000, "--suite", "aes", "--no-tag-file")
    sql("VACUUM INTO 'backup.db'")
    shutil.move("backup.db", "tags.db")
    with started("enroll", "list", *DB) as listing:
        listing.stdout.readline()
        assert who("--tag-file", "a.tag.json") == "a" and listing.poll() is None


def test_the_last_success_is_kept():
    enroll("create", "a", "b")
    start = int(time.time()) - 1
    assert who("--tag-file", "a.tag.json") == "a"
    shown = listed()["a"]["last_success"]
    assert start <= calendar.timegm(time.strptime(shown, "%Y-%m-%dT%H:%M:%SZ")) <= time.time()
    assert "last_success" not in listed()["b"]
    _, first, second = enroll("list", env={**os.environ, "TZ": "EST5"}).stdout.splitlines()
    assert shown in first and "never" in second


def test_a_released_database_is_migrated_whole():
    for name in "tags.db", "pallet-7.json":
        shutil.copyfile(RELEASED / name, name)
    assert sql("PRAGMA user_version") == [(1,)]
    before = [sql(query) for query in TABLES]
    assert "not recorded" in enroll("list").stdout
    assert sql("PRAGMA user_version") == [(2,)] and [sql(query) for query in TABLES] == before
    assert who("--tag-file", "pallet-7.json") == "pallet-7"
    assert "last_success" in listed()["pallet-7"]
    gen2("enroll", "create", "a", "--db", "new.db")
    layout = "SELECT name, type FROM pragma_table_info('tags')"
    assert sql(layout) == sql(layout, "new.db")


def test_a_migration_that_fails_changes_nothing():
    shutil.copyfile(RELEASED / "tags.db", "tags.db")
    before = [sql(query) for query in TABLES]
    with closing(sqlite3.connect("tags.db")) as keeps_the_index_file:
        keeps_the_index_file.execute("SELECT * FROM tags").fetchall()
        enroll("list", status=1,
               preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)))
    assert sql("PRAGMA user_version") == [(1,)] and [sql(query) for query in TABLES] == before
    assert len(listed()) == 3


def obey_file_modes():
    """Even as root: prctl(PR_CAPBSET_DROP, CAP_DAC_OVERRIDE)."""
    ctypes.CDLL(None).prctl(24, 1, 0, 0, 0)


@pytest.mark.parametrize("read_only", ["file", "folder"])
@pytest.mark.parametrize("journal", ["wal", "delete"])
@pytest.mark.parametrize("version", [1, 2])
def test_a_read_only_database_is_listed_but_not_served(version, journal, read_only):
    gen2("server", "init", "--credentials", "lab")
    folder = Path("shelf %41?#")
    folder.mkdir()
    path = shutil.copyfile(RELEASED / "tags.db", folder / "tags.db")
    if version == 2:
        gen2("enroll", "list", "--db", path)
    sql(f"PRAGMA journal_mode = {journal}", path)
    (path if read_only == "file" else folder).chmod(0o500)
    before = path.read_bytes()

    def run(*args, **options):
        return gen2(*args, "--db", path, preexec_fn=obey_file_modes, **options)

    assert "pallet-7" in run("enroll", "list").stdout
    assert "readonly" in run("enroll", "revoke", "crate-2", status=1).stderr
    assert "cannot write" in run("server", "--credentials", "lab", "--port", 0, status=1).stderr
    assert list(folder.iterdir()) == [path] and path.read_bytes() == before
