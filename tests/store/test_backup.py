import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from labmon.errors import InputError
from labmon.store.backup import companion, prune
from labmon.store.database import FORMATS, format_of, prepare
from labmon.store.verify import back_up, verify
from tests.durability.releases import Release
from tests.store.test_verify import UNGUARD, execute, start_up
from tests.support.command import labmon, labmon_json
from tests.support.station import LONG_PLAN, PSU


def test_a_backup_taken_while_running_is_restored(bench, rig, heard):
    volts = rig.add_daq()
    bench.configure(PSU + LONG_PLAN)
    bench.start().wait_state(units_running=4)
    volts["101"] = 0.0
    seen = heard.wait("state", failures=1, unsaved_events=0)
    made = bench.json("backup", "copy.db")
    assert [path.name for path in bench.folder.glob("*copy*")] == ["copy.db"]
    volts["102"] = 0.0
    heard.wait("state", failures=2)
    bench.kill()

    shutil.copy(bench.folder / "copy.db", bench.database)
    leftovers = [companion(bench.database, ending) for ending in ("-wal", "-shm")]
    before = [path.read_bytes() for path in (bench.database, *leftovers)]
    assert "Move the -wal and -shm files aside" in bench.run("run", expect=2).stderr
    assert [path.read_bytes() for path in (bench.database, *leftovers)] == before
    for path in leftovers:
        path.unlink()
    assert verify(bench.database).head == (made["events"], made["hash"])

    state = bench.start().wait_state(failures=2)  # the second is found dead again
    assert state["unit_hours"] >= seen["unit_hours"]
    bench.stop()
    assert verify(bench.database, made["hash"]).ok


def test_a_folder_keeps_the_newest_dated_copies(database):
    folder = database.with_name("backups")
    assert "folder" in labmon("backup", folder, "--keep", 2, cwd=database.parent, expect=2).stderr
    folder.mkdir()
    old = [f"bench1-2001010{day}T000000Z.db" for day in (1, 2, 3)]
    others = ["bench1-b-20010101T000000Z.db", "bench1-before-the-move.db"]
    for name in old + others:
        (folder / name).touch()
    made = labmon_json("backup", folder, "--keep", 2, cwd=database.parent)
    assert sorted(made["removed"]) == [str(folder / name) for name in old[:2]]
    assert len(list(folder.iterdir())) == 4
    assert verify(folder / made["file"], made["hash"]).ok


def test_a_copy_dated_1970_is_not_the_one_removed(database):
    newest, other = (database.with_name(f"bench1-{year}0101T000000Z.db") for year in (1970, 2026))
    newest.touch()
    other.touch()
    assert prune(database, newest, 1) == [other]


def test_a_backup_replaces_only_a_backup(database):
    copy = database.with_name("copy.db")
    assert back_up(database, copy) == back_up(database, copy) == verify(database).head
    other_station = shutil.copy(database, database.with_name("other.db"))
    (link := database.with_name("link.db")).symlink_to(database)
    for target in (database, link, companion(database, "-wal")):
        with pytest.raises(InputError, match="own file"):
            back_up(database, target)
    for target in (other_station, database.with_name("labmon.toml")):
        with pytest.raises(InputError, match="not a backup"):
            back_up(database, target)
    with pytest.raises(InputError, match="no folder"):
        back_up(database, database.parent / "missing" / "copy.db")


def test_a_damaged_database_does_not_replace_a_sound_backup(database):
    back_up(database, copy := database.with_name("copy.db"))
    execute(database, UNGUARD + "DELETE FROM events WHERE seq = 4")
    with pytest.raises(InputError, match=r"bench1\.db: damaged or edited: event #4 is missing"):
        back_up(database, copy)
    assert verify(copy).ok
    assert not list(database.parent.glob(".*"))


def test_a_migration_takes_a_backup_first_and_an_older_release_refuses_the_result(database):
    head, release = verify(database).head, Release(database.parent).add_format()
    backup = companion(database, f".format-{FORMATS[-1]}.backup")
    with release.installed():
        assert start_up(database).head == head
        assert format_of(database) == release.formats[-1]
        assert verify(database).ok
        before = backup.read_bytes()
        assert verify(backup, head.hash).ok
        assert backup.read_bytes() == before
    before = database.read_bytes()
    with pytest.raises(InputError, match=r"newer labmon.*restore the backup"):
        start_up(database)
    assert database.read_bytes() == before
    for path in database.parent.glob("bench1.db-*"):
        path.unlink()
    shutil.copy(backup, database)
    assert start_up(database).head == head


def test_a_migration_that_fails_changes_nothing(database):
    head = verify(database).head
    release = Release(database.parent).add_format(fails=True)
    with release.installed(), pytest.raises(InputError, match="too big"):
        prepare(database)
    assert format_of(database) == FORMATS[-1]
    assert verify(database, head.hash).ok


def test_there_is_no_migration_without_a_backup(database):
    companion(database, f".format-{FORMATS[-1]}.backup").mkdir()
    with Release(database.parent).add_format().installed(), pytest.raises(IsADirectoryError):
        prepare(database)
    assert format_of(database) == FORMATS[-1]


def _another_programs(path):
    path.unlink()
    execute(path, "CREATE TABLE recipes (name)")


def _only_its_wal(path):
    companion(path, "-wal").write_bytes(b"frames")
    path.unlink()


def _emptied(path):
    companion(path, "-wal").write_bytes(b"frames")
    path.write_bytes(b"")


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda path: path.write_text("time,status\n" * 100), "not a database"),
        (lambda path: path.write_bytes(path.read_bytes()[:9000]), "malformed"),
        (lambda path: execute(path, "DELETE FROM alembic_version"), "does not say its format"),
        (_another_programs, "not a labmon database"),
        (_only_its_wal, "is missing, but its -wal file is there"),
        (_emptied, "it is empty"),
    ],
)
def test_what_is_not_a_sound_database_is_never_overwritten(database, spoil, cause):
    def contents():
        files = (database, companion(database, "-wal"))
        return [path.read_bytes() if path.exists() else b"" for path in files]

    spoil(database)
    before = contents()
    with pytest.raises(InputError, match=cause):
        start_up(database)
    assert contents() == before


def test_looking_at_the_header_keeps_this_process_its_locks(database):
    with closing(sqlite3.connect(database)) as held:
        held.executescript("INSERT INTO cursors VALUES ('a', 1)")
        format_of(database)
        program = "import sqlite3, sys; c = sqlite3.connect(sys.argv[1]); "
        program += "c.execute('SELECT * FROM cursors').fetchall(); c.close()"
        subprocess.run([sys.executable, "-c", program, database], check=True)
        assert companion(database, "-wal").exists()  # the last to close would delete it


def test_a_cursor_past_the_end_hides_no_event(database):
    execute(database, "INSERT INTO cursors VALUES ('mqtt', 1000000), ('route', 3)")
    assert start_up(database).cursors == {"mqtt": 0, "route": 3}
