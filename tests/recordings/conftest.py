import pytest

from pedlib.recordings.formats import text


@pytest.fixture(params=["csv module", "pandas"])
def either_parser(request, monkeypatch):
    """pandas is tried on long tables only, so let these short ones count as long."""
    if request.param == "pandas":
        monkeypatch.setattr(text, "SHORT", 0)
