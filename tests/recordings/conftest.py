import pytest

from pedlib.recordings.formats import text


@pytest.fixture(params=["csv module", "Arrow"])
def either_parser(request, monkeypatch):
    """Arrow is tried on long tables only, so let these short ones count as long."""
    if request.param == "Arrow":
        monkeypatch.setattr(text, "SHORT", 0)
