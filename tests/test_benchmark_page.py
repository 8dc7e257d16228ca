from runpy import run_path

from pedlib._support.files import shipped_root

PAGE = run_path(str(shipped_root() / "benchmarks" / "page.py"))
RESULTS, record = PAGE["RESULTS"], PAGE["record"]


def test_the_summaries_quote_their_tables(tmp_path):
    stored, page = RESULTS.read_text("utf-8"), tmp_path / "results.md"
    machine = stored.split("\n\n")[1]
    page.write_text(stored, "utf-8")
    record({}, machine, page)
    assert page.read_text("utf-8") == stored

    record({"series": "| 40 runs | take so many times as long to calibrate | 4711 |  |"}, machine, page)
    assert "runs take 4711 times as long" in page.read_text("utf-8")
    assert page.read_text("utf-8").count("###") == stored.count("###")
