import re

import pytest
from bs4 import BeautifulSoup

from pedlib.compendium import inputs
from pedlib.compendium.chapter import Chapter
from pedlib.compendium.prose import OF_DEFAULTS, for_book
from pedlib.compendium.sources import source_files


def build(tiny, *options):
    done = tiny.pedlib("book", *options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_book_shows_fresh_results_and_says_what_it_could_not_recompute(tiny):
    before = {path: (tiny.root / path).read_bytes() for path in source_files(tiny.root)}
    summary = build(tiny)
    assert {path: (tiny.root / path).read_bytes() for path in source_files(tiny.root)} == before

    front, sizes, corridor = map(tiny.page, ("index", "notebooks/sizes", "notebooks/corridor"))
    assert 'class="outcome reproduced">reproduced' in front
    assert "|d| is 0.5." in front
    assert "notebooks/sizes.html#verdict-sizes-1" in front
    assert sizes.index("Twice the body is 1.0 m.") < sizes.index("Some prose.")
    for expected in ('alt="A rising line"', 'alt="A falling line"', "body size, d = 2 radii", "<figcaption>"):
        assert expected in sizes
    assert "Not recomputed" not in sizes

    assert "Not recomputed" in corridor
    assert "4711" in corridor
    assert "Not recomputed" in front
    assert "committed outputs: corridor" in summary
    assert "PEDLIB_DATA" in summary


def test_prose_reruns_nothing_and_force_reruns_all(tiny):
    assert "1 run, 0 reused" in build(tiny)
    tiny.edit("notebooks/sizes.ipynb", "Some prose.", "Better prose.")
    assert "0 run, 1 reused" in build(tiny)
    assert "Better prose." in tiny.page("notebooks/sizes")
    assert "Twice the body is 1.0 m." in tiny.page("notebooks/sizes")
    assert "1 run, 0 reused" in build(tiny, "--force")


def test_other_values_change_the_verdict_and_say_so(tiny):
    (tiny.root / "mine.yml").write_text("d: 3\ncorridor: {seeds: 9}")
    assert "Not the paper's parameters: sizes." in build(tiny, "--parameters", "mine.yml")
    assert 'class="outcome not-reproduced"' in tiny.page("index")
    assert 'class="caveat">not the paper' in tiny.page("index")
    assert "Not the paper\N{RIGHT SINGLE QUOTATION MARK}s parameters" in tiny.page("notebooks/sizes")
    assert "were not applied" in tiny.page("notebooks/corridor")


def test_a_value_with_a_fence_in_it_stays_code(tiny):
    tiny.notebook("sizes", "label: str = 'plain'  # a name", "import pedlib\nprint(label)")
    (tiny.root / "mine.yml").write_text(r'sizes: {label: "a\n```\n# Escaped\n````\n<u>too</u>"}')
    build(tiny, "--parameters", "mine.yml")
    for name in ("index", "notebooks/sizes"):
        page = BeautifulSoup(tiny.page(name), "html.parser")
        found = page.find_all(string=re.compile("Escaped"))
        assert found and all(text.find_parent(["pre", "code"]) for text in found) and not page.find("u")


@pytest.mark.parametrize("has_changes", [False, True])
def test_prose_about_the_defaults_is_marked_only_beside_other_values(has_changes):
    text = for_book(f"{OF_DEFAULTS}\nRed is on top.", has_changes)
    assert text.count("Red is on top.") == 1
    assert ("With the default values" in text) == has_changes


def test_code_values_data_and_library_each_change_the_fingerprint(tiny, monkeypatch):
    library, data = tiny.root / "kernel.py", tiny.root / "mine.txt"
    library.write_text("x = 1")
    data.write_text("1 2 3")
    monkeypatch.setattr(inputs, "library_files", lambda: [library])
    path = tiny.notebook("own", "path: str = 'mine.txt'\nseed: int = 0", "print(11)")

    def fingerprint(**values):
        return inputs.Inputs().fingerprint(Chapter.read(path).with_values(values))

    seen = [fingerprint(), fingerprint(seed=1)]
    assert fingerprint(seed=0) == seen[0]
    for change in (
        lambda: tiny.edit("notebooks/own.ipynb", "print(11)", "print(12)"),
        lambda: data.write_text("1 2 4"),
        lambda: library.write_text("x = 2"),
    ):
        change()
        seen.append(fingerprint())
    assert len(set(seen)) == 5


def test_the_library_is_the_computing_code_and_its_data():
    names = {f"{path.parent.name}/{path.name}" for path in inputs.library_files()}
    assert {"pedlib/simulator.py", "plots/style.py", "compendium/results.py", "data/paper.toml"} <= names
    assert not {"compendium/site.py", "cli/book.py"} & names


def test_a_warning_fails_every_build_until_it_is_mended_and_the_last_book_stays(tiny):
    build(tiny, "--no-run")
    tiny.edit("book/rerunning.md", "# Rerunning\n", "# Rerunning\n\n{nonsense}`role`")
    for _ in range(2):
        done = tiny.pedlib("book", "--no-run")
        assert done.returncode == 1
        assert "book/rerunning.md:3" in done.stderr
    assert "nonsense" not in tiny.page("book/rerunning")


@pytest.mark.parametrize(
    ("options", "status", "message"), [((), 1, "ZeroDivisionError"), (("--strict",), 2, "bi_corr_400_b_03")]
)
def test_a_failed_notebook_or_a_strictly_missing_recording_builds_no_book(tiny, options, status, message):
    tiny.notebook("sizes", "", "1 / 0")
    done = tiny.pedlib("book", *options)
    assert done.returncode == status
    assert message in done.stderr
    assert not (tiny.root / "_build/html/index.html").exists()


def test_another_site_is_not_overwritten(tiny):
    (tiny.root / "site").mkdir()
    (tiny.root / "site/index.html").write_text("mine")
    assert tiny.pedlib("book", "--out", "site").returncode == 2
    assert (tiny.root / "site/index.html").read_text() == "mine"
