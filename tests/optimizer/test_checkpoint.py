import errno
import gc
import hashlib
import json
import os
import pickle
import signal
import stat
import struct
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

from ltppm_ask_tell import LTPPM, CheckpointError
from ltppm_ask_tell.optimizer import checkpoint
from tests.fixtures.make_checkpoints import FOLDER, describe, evaluate, interrupted_run
from tests.support import (
    ROOT,
    assert_legal,
    distances,
    output_of,
    overlapping_step,
    python,
    run,
    tell,
)

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX")


@pytest.fixture
def opt(strategy):
    return interrupted_run(strategy)


@pytest.fixture
def path(opt, tmp_path):
    opt.save(tmp_path / "run.ltppm")
    return tmp_path / "run.ltppm"


@pytest.fixture
def small(tmp_path):
    """A file for the tests of the container, which is the same for every strategy."""
    interrupted_run("paper").save(tmp_path / "run.ltppm")
    return tmp_path / "run.ltppm"


def finish(opt):
    pending = opt.pending
    tell(opt, pending.ids, evaluate(pending.x))
    return run(opt, evaluate)


def unpack(data):
    """A file's header and the bytes of its arrays, as docs/file-format.md lays them out."""
    (size,) = struct.unpack_from("<Q", data, 12)
    return json.loads(data[20 : 20 + size]), data[20 + size : -32]


def pack(header, arrays=b"", version=1):
    text = header if isinstance(header, bytes) else json.dumps(header).encode()
    body = b"\x89LTPPM\r\n" + struct.pack("<IQ", version, len(text)) + text + arrays
    return body + hashlib.sha256(body).digest()


def assert_refused(path, data, message):
    path.write_bytes(data)
    with pytest.raises(CheckpointError, match=message) as refusal:
        LTPPM.load(path)
    assert str(path) in str(refusal.value)


def test_the_container_is_as_documented(opt, path):
    header, arrays = unpack(path.read_bytes())
    assert pack(header, arrays, checkpoint.VERSION) == path.read_bytes()
    assert header["values"]["n_evaluations"] == opt.n_evaluations
    assert header["arrays"][0] == ["lower", "<f8", [12]]
    assert arrays.startswith(opt.lower.astype("<f8").tobytes())
    manual = (ROOT / "docs" / "file-format.md").read_text(encoding="utf-8")
    for name in [*header["values"], *(name for name, _, _ in header["arrays"])]:
        assert name.startswith("strategy.") or f"`{name}`" in manual


def test_a_run_saved_at_any_moment_continues_bit_for_bit_in_a_new_process(opt, tmp_path):
    child = """
        import pathlib, pickle, sys
        from ltppm_ask_tell import LTPPM
        from tests.fixtures.make_checkpoints import describe, evaluate
        from tests.support import overlapping_step

        for path in pathlib.Path(sys.argv[1]).glob("*.ltppm"):
            opt, asked = LTPPM.load(path), []
            while not opt.done:
                asked.append(overlapping_step(opt, evaluate))
            path.with_suffix(".end").write_bytes(pickle.dumps((asked, describe(opt))))
    """
    opt.max_evaluations, asked = 1000, []
    while not opt.done:
        if len(asked) % 7 == 0:
            opt.save(tmp_path / f"{len(asked)}.ltppm")
        asked.append(overlapping_step(opt, evaluate))
    output_of(python(child, tmp_path))
    for moment in range(0, len(asked), 7):
        ending = pickle.loads((tmp_path / f"{moment}.end").read_bytes())
        assert ending == (asked[moment:], describe(opt))


def test_a_new_optimizer_and_its_starting_points_are_saved(strategy, tmp_path):
    opt = LTPPM(0, [1, 1], 2, x0=np.eye(2), strategy=strategy, bandwidth=0.5, decay=0.5)
    opt.save(str(tmp_path / "new"))
    np.testing.assert_array_equal(LTPPM.load(str(tmp_path / "new")).ask().x, opt.ask().x)


@pytest.mark.parametrize("saved", sorted(FOLDER.glob("*.ltppm")), ids=lambda path: path.stem)
def test_files_of_every_release_open_whole_and_run_on(saved):
    opt, expected = LTPPM.load(saved), json.loads(saved.with_suffix(".json").read_text())
    assert describe(opt) == expected
    assert_legal(opt, finish(opt))
    found = opt.result()
    assert found.feasible.all()
    np.testing.assert_allclose(np.hstack([found.f, found.g]), evaluate(found.x), atol=1e-12)
    # The saved front may already hold the first objective's exact optimum.
    assert found.f[:, 0].min() <= np.array(expected["result.f"])[:, 0].min()
    assert found.f.tolist() != expected["result.f"]


def test_the_current_version_has_a_fixture(strategy):
    assert (FOLDER / f"v{checkpoint.VERSION}-{strategy}.ltppm").exists()


def test_metadata_comes_back_as_it_was(small):
    opt = LTPPM.load(small)
    opt.metadata = {"a\n\"'\0": ["温度", "\udcff", None, True, 0.1, 2**80], "settings": {"x": {}}}
    opt.save(small)
    assert LTPPM.load(small).metadata == opt.metadata


@pytest.mark.parametrize("metadata", [{"x": np.zeros(2)}, {"x": {1}}, ["a"], None], ids=str)
def test_metadata_that_could_not_be_loaded_is_not_saved(small, metadata):
    opt, before = LTPPM.load(small), small.read_bytes()
    opt.metadata = metadata
    with pytest.raises(TypeError, match="metadata"):
        opt.save(small)
    assert small.read_bytes() == before


def test_a_truncated_file_is_refused(small):
    data = small.read_bytes()
    assert_refused(small, b"", "is empty")
    for size in [*range(1, 24), 300, len(data) // 2, len(data) - 32, len(data) - 1]:
        assert_refused(small, data[:size], "is truncated")
    assert_refused(small, data + b"\n", "corrupt.*too many")


def test_a_flipped_bit_anywhere_is_refused(small):
    data = small.read_bytes()
    for at in [*range(20), *range(20, 1200, 7), *range(1200, len(data), 2999), len(data) - 1]:
        damaged = bytearray(data)
        damaged[at] ^= 1 << at % 8
        assert_refused(small, damaged, "corrupt|not an LT-PPM|newer")


@pytest.mark.parametrize("data", [b"id,x\n0,1\n", b"PK\x03\x04", b"\x89PNG\r\n\x1a\n", bytes(999)])
def test_a_foreign_file_is_refused(small, data):
    assert_refused(small, data, "is not an LT-PPM checkpoint")


def test_a_pickle_is_refused_without_being_run(small):
    class Folder:
        def __reduce__(self):
            return os.mkdir, (str(small.parent / "made"),)

    assert_refused(small, pickle.dumps(Folder()), "is not an LT-PPM checkpoint")
    assert not (small.parent / "made").exists()


def test_a_newer_file_asks_for_an_upgrade(small):
    newer = checkpoint.VERSION + 1
    assert_refused(small, pack(b"another layout", version=newer), f"version {newer}.*upgrade")


@pytest.mark.parametrize(
    "header",
    [
        b"",
        b"\xff",
        b"[]",
        b"{}",
        b"[" * 100_000,
        {"values": {}, "arrays": []},
        {"values": 1, "arrays": []},
        *(
            {"values": {}, "arrays": [["lower", dtype, shape]]}
            for dtype, shape in [
                ("<f8", [2**60]),
                ("<f8", [2**32, 2**32]),
                ("<f8", [0, 2**70]),
                ("<f8", [-1, -1]),
                ("<f8", [1.5]),
                ("<f8", 3),
                ("|O", [0]),
            ]
        ),
    ],
    ids=lambda header: str(header)[-24:],
)
def test_an_absurd_header_is_refused_despite_a_right_checksum(small, header):
    assert_refused(small, pack(header), "corrupt")


def test_an_absurd_header_size_is_refused(small):
    data = small.read_bytes()
    assert_refused(small, data[:12] + struct.pack("<Q", 2**63) + data[20:], "claims")


@pytest.mark.parametrize("name", ["archive_size", "batch_size", "n_objectives", "n_constraints"])
def test_absurd_settings_are_refused(path, name):
    state = checkpoint.read(path)
    checkpoint.write(path, state | {"settings": state["settings"] | {name: 10**15}})
    with pytest.raises(CheckpointError, match=f"{name}.*memory"):
        LTPPM.load(path)


def test_every_field_must_be_there_and_of_its_kind(opt, tmp_path):
    state, path = opt.__getstate__(), tmp_path / "run"
    for name in state.keys() - {"version"}:  # That one is in the prefix.
        without = {key: value for key, value in state.items() if key != name}
        # Any true value does to say that a nested object is there.
        for damaged in [without] if state[name] is True else [without, state | {name: "text"}]:
            checkpoint.write(path, damaged)
            with pytest.raises(CheckpointError, match="corrupt"):
                LTPPM.load(path)


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("store.points", lambda a: a[:, 1:]),
        ("store.trends", lambda a: a[1:]),
        ("store.trends", lambda a: a.astype(np.float64)),
        ("store.seen", lambda a: a[:0]),
        ("archive.outputs", lambda a: a[1:]),
        ("archive.slots", lambda a: a + 10**6),
        ("archive.slots", lambda a: -1 - a),
        ("pending.tickets", lambda a: a[:, ::-1]),
        ("pending.tickets", lambda a: a + np.eye(len(a), 1, -1, dtype=np.int64) * 10**6),
        ("pending.tickets", lambda a: a + np.eye(len(a), 1, -2, dtype=np.int64) * 10**6),
        ("starts", lambda a: a[:, 1:]),
    ],
)
def test_arrays_that_would_send_a_kernel_out_of_bounds_are_refused(path, name, damage):
    state = checkpoint.read(path)
    checkpoint.write(path, state | {name: damage(state[name])})
    with pytest.raises(CheckpointError, match=r"corrupt.*(shape|out of range|not an array)"):
        LTPPM.load(path)


def test_a_path_that_cannot_be_used_is_named(small):
    opt, missing = LTPPM.load(small), small.parent / "no" / "run"
    for call in (LTPPM.load, opt.save):
        with pytest.raises(FileNotFoundError) as error:
            call(missing)
        assert error.value.filename == str(missing)
    (small.parent / "folder").mkdir()
    with pytest.raises(OSError, match="folder"):
        opt.save(small.parent / "folder")
    assert sorted(path.name for path in small.parent.iterdir()) == ["folder", small.name]


@posix
def test_saving_keeps_links_and_permissions(small):
    link, opt = small.with_name("é " + "n" * 240), LTPPM.load(small)
    link.symlink_to(small)
    small.chmod(0o600)
    opt.metadata["again"] = True
    opt.save(link)
    assert link.is_symlink()
    assert LTPPM.load(small).metadata["again"]
    assert stat.S_IMODE(small.stat().st_mode) == 0o600


@posix
def test_a_pipe_or_device_is_not_replaced_by_a_file(small):
    pipe = small.with_name("pipe")
    os.mkfifo(pipe)
    with pytest.raises(OSError, match="pipe"):
        LTPPM.load(small).save(pipe)
    assert pipe.is_fifo()


@posix
def test_the_data_is_synced_before_the_rename_and_the_folder_after(small, monkeypatch):
    synced, old, fsync = [], small.stat().st_ino, os.fsync

    def record(descriptor):
        fsync(descriptor)
        synced.append((os.fstat(descriptor), small.stat().st_ino))

    monkeypatch.setattr(os, "fsync", record)
    LTPPM.load(small).save(small)
    (file, at_first), (folder, at_last) = synced
    assert (file.st_ino, file.st_size, at_first) == (at_last, small.stat().st_size, old)
    assert folder.st_ino == small.parent.stat().st_ino


@posix
def test_a_full_disk_leaves_the_previous_file_whole(small):
    before = small.read_bytes()
    child = """
        import resource, sys
        from ltppm_ask_tell import LTPPM

        opt = LTPPM.load(sys.argv[1])
        opt.metadata["again"] = True
        for room in (int(sys.argv[2]), 5000, 0):
            resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
            try:
                opt.save(sys.argv[1])
            except OSError as error:
                print(error.errno, error.filename)
    """
    assert output_of(python(child, small, len(before))) == f"{errno.EFBIG} {small}\n" * 3
    assert small.read_bytes() == before
    assert list(small.parent.iterdir()) == [small]


@posix
def test_a_kill_during_save_leaves_the_previous_file_whole(small):
    before = small.read_bytes()
    # A write beyond the limit raises SIGXFSZ, which here becomes a kill -9 in mid-file.
    child = """
        import os, resource, signal, sys
        from ltppm_ask_tell import LTPPM

        opt = LTPPM.load(sys.argv[1])
        signal.signal(signal.SIGXFSZ, lambda *_: os.kill(os.getpid(), signal.SIGKILL))
        resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))
        opt.save(sys.argv[1])
    """
    assert subprocess.run(python(child, small), timeout=600).returncode == -signal.SIGKILL
    assert [path.stat().st_size for path in small.parent.glob(".*.tmp")] == [5000]
    assert small.read_bytes() == before
    LTPPM.load(small).save(small)
    assert small.read_bytes() == before


@pytest.mark.long
def test_memory_and_file_size_do_not_grow_with_the_run(strategy, tmp_path):
    def sizes(opt, n_stages):
        for _ in range(n_stages):
            for _ in range(25):
                batch = opt.ask(101)
                opt.cancel(batch.ids[-1])
                opt.tell(batch.ids[:-1], distances(batch.x[:-1]))
            opt.save(tmp_path / "run")
            gc.collect(0)
            yield (tmp_path / "run").stat().st_size, tracemalloc.get_traced_memory()[0]

    first, opt = (
        LTPPM(0, np.ones(30), 2, archive_size=10, strategy=strategy, surrogate=False, seed=0)
        for _ in range(2)
    )
    list(sizes(first, 10))  # Compiling allocates too.
    tracemalloc.start()
    try:
        # Searches are still joining in the first third, and a stage in flight adds its points.
        _, early, late = np.median(np.array(list(sizes(opt, 24))).reshape(3, 8, 2), axis=1)
    finally:
        tracemalloc.stop()
    # Eight bytes for each evaluation would add 160,000.
    assert (late - early < [20_000, 60_000]).all()
