import os

import pytest

import pedlib


@pytest.fixture(scope="session")
def recording_path():
    """Find a real recording without downloading it. A missing one fails in CI and is skipped elsewhere."""

    def find(name):
        try:
            return pedlib.find_recording(name, download=False)
        except pedlib.RecordingUnavailable as error:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(str(error))

    return find
