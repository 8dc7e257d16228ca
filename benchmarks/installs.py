"""The release and the present code, each installed as a user would, with the same dependencies."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

RELEASE = "95f0c8f"
ROOT, TOOLS = Path(__file__).parents[1], Path(sys.executable).parent


@dataclass(frozen=True)
class Install:
    """An environment with pedlib in it, in a folder that holds no checkout."""

    folder: Path

    def run(self, program: str, *arguments: object, **variables: str) -> tuple[float, str]:
        """The seconds that `pedlib` or `python` takes in this environment, and what it prints."""
        command = [str(self.folder / "environment" / TOOLS.name / program), *map(str, arguments)]
        environment = os.environ | {"PYTHONPATH": "", "TQDM_DISABLE": "1"} | variables
        start = time.perf_counter()
        done = subprocess.run(command, cwd=self.folder, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return time.perf_counter() - start, done.stdout


@contextmanager
def release_and_present() -> Iterator[tuple[Install, Install]]:
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
    if archive.returncode:
        sys.exit(f"The release {RELEASE} is not in this clone. Get it with: git fetch --unshallow")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder / "source", filter="data")
        yield _install(folder / "source", folder / "release"), _install(ROOT, folder / "present")


def _install(source: Path, folder: Path) -> Install:
    uv, environment = TOOLS / "uv", folder / "environment"
    subprocess.run([uv, "venv", "--quiet", "--python", sys.executable, environment], check=True)
    options = ["--quiet", "--compile-bytecode", "--reinstall-package", "pedlib", "--python", str(environment)]
    locked = ROOT / "requirements" / "locked.txt"
    subprocess.run([uv, "pip", "install", *options, "--constraint", locked, source], check=True)
    return Install(folder)
