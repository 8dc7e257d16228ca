"""What holds from one process to the next: the bits, the cache, and what is not loaded."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import pedlib
from pedlib._support.files import shipped_root

CHAOTIC_RUN = """
import hashlib, pedlib
from pedlib.kernels.leapfrog import advance
domain, parameters = pedlib.Corridor(), pedlib.Parameters()
crowd = pedlib.random_crowd(domain)
run = pedlib.simulate(crowd, parameters, 35, domain=domain)
gradient = pedlib.TrackingCost(crowd, run.positions[:400]).gradient(parameters)
print(hashlib.sha256(run.positions.tobytes() + repr(gradient).encode()).hexdigest())
print(len(advance.stats.cache_hits))
"""
WRITTEN_LAW = """
import hashlib, pedlib, sympy
from pedlib.laws import kernel_cache

@pedlib.force_law(k=(0.5, 0, 5), n=(1.5, 1, 3))
def law(z, v, other, e, k, n):
    turn = sympy.atan2(v[1], v[0]) * sympy.Max(0, -z.dot(e))
    return k * sympy.exp(-z.norm() ** n) * (z + sympy.Matrix([sympy.cos(turn), sympy.sin(turn)]))

domain = pedlib.Corridor()
crowd = pedlib.random_crowd(domain)
run = pedlib.simulate(crowd, law(), 20, domain=domain)
gradient = pedlib.TrackingCost(crowd, run.positions[:400]).gradient(law(k=1))
print(hashlib.sha256(run.positions.tobytes() + repr(gradient).encode()).hexdigest())
print(kernel_cache._compiled(kernel_cache._module(law.formula, tuple(law.declared)).sum_forces).cache_hits)
"""


def python(code, folder=None, **variables):
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"} | variables
    result = subprocess.run(
        [sys.executable, "-c", code], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr
    return result.stdout.split()


@pytest.mark.recompiles
def test_generic_processor_gives_the_same_bits(tmp_path):
    for code in (CHAOTIC_RUN, WRITTEN_LAW):
        generic = python(code, NUMBA_CPU_NAME="generic", NUMBA_CACHE_DIR=str(tmp_path), PYTHONHASHSEED="1")
        assert generic == [python(code, PYTHONHASHSEED="2")[0], "0"]


@pytest.mark.recompiles
def test_a_written_law_is_cached_and_works_without_a_cache(tmp_path):
    digest, hits = python(WRITTEN_LAW, PEDLIB_CACHE=str(tmp_path))
    assert hits == "0" and python(WRITTEN_LAW, PEDLIB_CACHE=str(tmp_path)) == [digest, "1"]
    (tmp_path / "file").touch()
    assert python(WRITTEN_LAW, PEDLIB_CACHE=str(tmp_path / "file")) == [digest, "0"]


@pytest.mark.recompiles
@pytest.mark.skipif(sys.platform != "linux", reason="sets the user's cache folder the Linux way")
def test_cache_works_outside_a_read_only_package_and_notices_any_kernel_change(tmp_path):
    shutil.copytree(
        Path(pedlib.__file__).parent, tmp_path / "pedlib", ignore=shutil.ignore_patterns("__pycache__")
    )
    shutil.copytree(shipped_root() / "data", tmp_path / "data")
    kernels = tmp_path / "pedlib" / "kernels"
    (kernels / "__pycache__").touch()  # unlike permissions, a file in the way also stops root

    def run():
        return python(CHAOTIC_RUN, tmp_path, XDG_CACHE_HOME=str(tmp_path / "cache"))

    digest, hits = run()
    assert hits == "0" and run() == [digest, "1"]
    forces = kernels / "forces.py"
    forces.write_text(forces.read_text().replace("overlap = p.d -", "overlap = 0.1 + p.d -"))
    assert run()[0] != digest
