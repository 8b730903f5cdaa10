import tracemalloc

import pytest
from uploading import drop, send_chunk, take_back

from dmtoolkit.ui import scratch, storage
from dmtoolkit.ui.dropper import Dropper


@pytest.fixture
def store():
    store = storage.FileStore()
    yield store
    store.discard()


@pytest.fixture
def dropper(store):
    return Dropper(store, lambda: None)


def on_disk(store):
    return sum(file.stat().st_size for file in store._folder.iterdir()) if store._folder else 0


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "shift_jis"])
def test_bytes_and_names_arrive_unchanged(store, dropper, encoding):
    content = ("地域,死亡数\r\n" + "東京,12\r\n" * 300_000).encode(encoding)
    assert len(content) > storage.CHUNK_BYTES
    for name in ("死亡数 (é), 2021!.csv", "出生数 (é), 2021!.csv"):
        drop(dropper, name, content)
        assert store.files[name].path.read_bytes() == content
        assert store.files[name].path.name == name


@pytest.mark.parametrize("name", ["../../up.csv", "/up.csv", "..", "", "a\0b", "é" * 400 + ".csv"])
def test_no_name_leads_out_of_the_folder(store, dropper, name):
    drop(dropper, name, b"x")
    (file,) = store.files.values()
    assert file.path.resolve().parent.parent == scratch.process_folder().resolve()
    assert file.path.read_bytes() == b"x"


def test_a_file_that_declares_too_much_is_refused_at_its_first_chunk(store, dropper):
    for chunk in (1, 2):
        send_chunk(dropper, "huge.csv", chunk, 500, b"x" * 1000)
    assert "huge.csv was not kept" in dropper.notice.words
    assert "200 MB" in dropper.notice.words
    assert on_disk(store) == 0
    take_back(dropper, "huge.csv")
    assert not dropper.notice.words


def test_sizes_are_counted_as_they_arrive_whatever_was_declared(store, dropper, monkeypatch):
    monkeypatch.setattr(storage, "MOST_BYTES", 10_000_000)
    drop(dropper, "small.csv", b"x" * 1_000_000)
    for name in ("one.csv", "two.csv", "three.csv"):
        send_chunk(dropper, name, 1, 2, b"x" * 4_000_000)
        assert on_disk(store) <= 10_000_000
    send_chunk(dropper, "one.csv", 2, 2, b"x" * 4_000_000)
    assert list(store.files) == ["small.csv"]
    assert on_disk(store) == 5_000_000
    assert "three.csv was not" in dropper.notice.words
    assert "one.csv was not" in dropper.notice.words


def test_unfinished_files_count_towards_the_number(store, dropper):
    for k in range(storage.MOST_FILES):
        send_chunk(dropper, f"{k}.csv", 1, 1 + k % 2, b"x")
    drop(dropper, "more.csv", b"x")
    assert "at most 12 files" in dropper.notice.words
    assert "more.csv" not in store.files
    take_back(dropper, "0.csv")
    drop(dropper, "more.csv", b"x")
    assert "more.csv" in store.files
    assert not dropper.notice.words


def test_all_visitors_share_a_limit(store, dropper, monkeypatch):
    held = sum(it.size for it in storage._stores)
    monkeypatch.setattr(storage, "MOST_BYTES_OF_ALL_VISITORS", held + 1500)
    drop(dropper, "mine.csv", b"x" * 1000)
    other = Dropper(storage.FileStore(), lambda: None)
    drop(other, "yours.csv", b"x" * (held + 1000))
    assert "all this server's visitors" in other.notice.words


def test_a_file_with_a_lost_chunk_is_not_kept(store, dropper):
    send_chunk(dropper, "gap.csv", 1, 3, b"a")
    send_chunk(dropper, "gap.csv", 3, 3, b"c")
    assert not store.files
    assert "a part of it was lost" in dropper.notice.words


def test_a_corrected_file_outlives_the_entry_of_the_old_one(store, dropper):
    drop(dropper, "counts.csv", b"old")
    drop(dropper, "counts.csv", b"new")
    take_back(dropper, "counts.csv")
    assert store.files["counts.csv"].path.read_bytes() == b"new"
    take_back(dropper, "counts.csv")
    assert not store.files
    assert on_disk(store) == 0


def test_no_copy_is_kept_in_memory(store, dropper):
    tracemalloc.start()
    for chunk in range(1, 21):
        send_chunk(dropper, "large.csv", chunk, 20, bytes(storage.CHUNK_BYTES))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert store.files["large.csv"].size == 20 * storage.CHUNK_BYTES
    assert peak < 2 * storage.CHUNK_BYTES
