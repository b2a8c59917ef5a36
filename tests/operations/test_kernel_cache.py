"""No fault in the cache of machine code stops a kernel, or changes what it gives."""

import errno
import os

import numba
import pytest

from solvnest import compiled


def triple(x):
    return 3 * x


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("SOLVNEST_CACHE_DIR", str(tmp_path))
    return tmp_path


def later_run(value=5):
    """What a new process would get from the kernel, and whether it came from the cache."""
    entry = compiled.entry_kernel(triple)
    return entry(value), bool(entry.stats.cache_hits)


def flipped(content):
    middle = content.index(b"ELF") + 70  # within the machine code, where no unpickler looks
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


@pytest.mark.parametrize(
    ("files", "damage"),
    [
        ("*.nbc", lambda content: content[: len(content) // 2]),
        ("*.nbc", lambda content: b""),
        ("*.nbi", lambda content: content[: len(content) // 2]),
        pytest.param(
            "*.nbc", flipped, marks=pytest.mark.skipif(os.uname()[0] != "Linux", reason="no ELF")
        ),
    ],
    ids=["cut code", "empty code", "cut index", "flipped bit"],
)
def test_damaged_machine_code_is_compiled_again_and_replaced(cache, files, damage):
    assert [later_run(), later_run()] == [(15, False), (15, True)]
    (file,) = cache.rglob(files)
    file.write_bytes(damage(file.read_bytes()))
    assert [later_run(), later_run()] == [(15, False), (15, True)]


def test_code_that_was_compiled_for_other_types_is_not_run(cache):
    later_run(5), later_run(0.5)
    for_integers, for_floats = sorted(cache.rglob("*.nbc"))
    for_floats.write_bytes(for_integers.read_bytes())
    assert later_run(0.5) == (1.5, False)


def test_a_full_disk_costs_only_the_wait_and_is_logged(cache, monkeypatch, caplog):
    def full(*paths):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "replace", full)
    assert [later_run(), later_run()] == [(15, False), (15, False)]
    assert "No space left" in caplog.text and "SOLVNEST_CACHE_DIR" in caplog.text
    assert not any(path.is_file() for path in cache.rglob("*"))


def test_code_is_never_kept_where_an_edit_would_not_void_it(cache):
    later_run()
    (file,) = cache.rglob("*.nbc")
    folder = file.parent
    folder.rename(cache / "aside")
    folder.touch()  # so that Numba cannot make its own folder within ours
    assert [later_run(), later_run()] == [(15, False), (15, False)]
    assert not numba.config.CACHE_DIR.startswith(str(cache))


def test_a_relative_folder_is_a_cache_too(cache, monkeypatch):
    monkeypatch.chdir(cache)
    monkeypatch.setenv("SOLVNEST_CACHE_DIR", "kept")
    assert [later_run(), later_run()] == [(15, False), (15, True)]
