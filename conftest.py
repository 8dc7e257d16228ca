"""How `pytest --nbval notebooks` compares a fresh run with the committed outputs."""

import os

import pytest
from nbval.plugin import IPyNbCell

from pedlib.compendium.chapter import Chapter
from pedlib.compendium.execution import KERNEL_ENVIRONMENT, is_stderr
from pedlib.compendium.inputs import recordings
from pedlib.recordings.lookup import RecordingUnavailable, find_recording


def pytest_configure(config):
    if config.option.nbval:
        os.environ.update(KERNEL_ENVIRONMENT)


def pytest_collection_modifyitems(items):
    for cell in (item for item in items if isinstance(item, IPyNbCell)):
        # Pixels differ with the fonts installed, so each figure's cell also prints its numbers.
        cell.parent.skip_compare = (*cell.parent.skip_compare, "image/gif")
        cell.compare_outputs = _without_stderr(cell.compare_outputs)


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    """A notebook whose recording is missing fails in CI, and is skipped elsewhere."""
    if isinstance(item, IPyNbCell):
        try:
            for name in recordings(Chapter.read(item.path)):
                find_recording(name, download=False)
        except RecordingUnavailable as error:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(str(error))


def _without_stderr(compare):
    """`pedlib refresh` commits no standard error: a first run notes there that it builds a font cache."""
    return lambda fresh, committed: compare([out for out in fresh if not is_stderr(out)], committed)
