"""A cache that is damaged, full or read-only costs a compilation, and nothing else."""

import errno
import os
import runpy
import sys
from contextlib import contextmanager

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

import pedlib
from pedlib.kernels.compiler import by_address, compiled


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "small.py").write_text("def twice(x):\n    return 2 * x\n")
    return tmp_path


def twice(folder):
    return runpy.run_path(str(folder / "small.py"), run_name=__name__)["twice"]


@pytest.fixture(params=["compiled", "by_address"])
def is_cached(request, folder):
    """Make the kernel as a new process would, check it, and say whether it came from the cache."""

    def make():
        if request.param == "compiled":
            kernel = compiled(twice(folder))
            assert kernel(1.5) == 3
            return bool(kernel.stats.cache_hits)
        kernel = by_address(numba.float64(numba.float64), twice(folder))
        assert kernel.ctypes(1.5) == 3
        return bool(kernel.cache_hits)

    return make


@contextmanager
def files_of_at_most(size):
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


DAMAGE = {
    "empty index": ("nbi", lambda data: b""),
    "cut index": ("nbi", lambda data: data[:100]),
    "cut code": ("nbc", lambda data: data[:1000]),
    "hole in the code": ("nbc", lambda data: data[:300] + bytes(500) + data[800:]),
}


@pytest.mark.parametrize(("ending", "damage"), DAMAGE.values(), ids=DAMAGE)
def test_a_damaged_cache_is_compiled_again_and_mended(folder, is_cached, ending, damage):
    assert not is_cached() and is_cached()
    (file,) = folder.rglob(f"*.{ending}")
    file.write_bytes(damage(file.read_bytes()))
    assert not is_cached() and is_cached()


@pytest.mark.parametrize("size", [0, 2000], ids=["no room", "room for the index"])
def test_a_full_cache_is_bypassed(is_cached, size):
    with files_of_at_most(size):
        hits = [is_cached(), is_cached()]
    assert [*hits, is_cached(), is_cached()] == [False, False, False, True]


def test_a_damaged_cache_that_cannot_be_written_is_bypassed(folder, is_cached, monkeypatch):
    def refuse(*_):  # permissions would not stop root
        raise OSError(errno.EROFS, os.strerror(errno.EROFS))

    is_cached()
    next(folder.rglob("*.nbi")).write_bytes(b"")
    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", refuse)
    assert not is_cached() and not is_cached()


def test_a_failed_write_never_leaves_the_code_of_other_arguments_in_its_place(folder):
    compiled(twice(folder))(1)
    next(folder.rglob("*.nbi")).write_bytes(b"")
    with files_of_at_most(2000):
        compiled(twice(folder))(1.25)
    kernel = compiled(twice(folder))
    assert kernel(1.25) == 2.5 and not kernel.stats.cache_hits


def test_a_written_law_runs_when_no_file_can_be_written(tmp_path, monkeypatch):
    crowd = pedlib.Crowd([[0, 0], [1, 0]], [[0, 0]] * 2, [[0, 0]] * 2)
    pedlib.simulate(crowd, pedlib.Parameters(), 0.1)  # so that the usual kernels do reach their cache
    law = pedlib.ForceLaw("unwritten", {"k": (1, 0, 5)}, ["force_x = 0.4711*k*z_x", "force_y = k*z_y"])
    monkeypatch.setenv("PEDLIB_CACHE", str(tmp_path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    with files_of_at_most(0):
        run = pedlib.simulate(crowd, law(), 0.1)
    assert run.positions[-1, 1, 0] > 1 and not list(tmp_path.rglob("*.py"))
