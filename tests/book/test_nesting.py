"""Values and files that would exhaust the stack or the memory are refused, in a short message."""

import pytest
from click.testing import CliRunner

from pedlib._support.parsing import MOST_LEVELS
from pedlib.cli import main
from pedlib.compendium.notebook_parameters import read_yaml
from pedlib.compendium.sources import all_chapters, with_parameter_file


def nested(levels):
    return "[" * levels + "]" * levels


def aliases(levels, width):
    lists = (f"&a{level + 1} [{', '.join([f'*a{level}'] * width)}]" for level in range(levels))
    return f"[&a0 x, {', '.join(lists)}]"


YAML = {
    "brackets": (nested(5000), "nested more than 100"),
    "just too deep": (nested(MOST_LEVELS + 1), "nested more than 100"),
    "dashes": ("- " * 5000 + "x", "nested more than 100"),
    "chain of aliases": (aliases(2000, 1), "nested more than 100"),
    "many aliases": (aliases(30, 9), "aliases repeat more than 100,000"),
    "long aliases": (f"[&a {'x' * 1000}{', *a' * 1000}]", "aliases repeat more than 100,000"),
    "alias of itself": ("&a [*a]", "recursive"),
}
PYTHON = {"signs": "-" * 100_000 + "1", "sum": "1+" * 50_000 + "1", "digits": f"[{'9' * 400}]"}


def refusal(*arguments):
    done = CliRunner().invoke(main, arguments)
    assert done.exit_code == 2 and len(done.stderr) < 1000
    return done.stderr


@pytest.mark.parametrize(("text", "cause"), YAML.values(), ids=YAML)
def test_a_file_of_parameters(tiny, text, cause):
    (tiny.root / "mine.yml").write_text(text)
    assert cause in refusal("book", "--parameters", "mine.yml")


@pytest.mark.parametrize(
    "text", [*(text for text, _ in YAML.values()), *PYTHON.values()], ids=[*YAML, *PYTHON]
)
def test_a_value_on_the_command_line(tiny, text):
    tiny.notebook("lanes", "body_sizes: list[float] = [0.5]")
    assert "body_sizes must be list[float]" in refusal("run", "lanes", "-p", "body_sizes", text)


@pytest.mark.parametrize("name", ["_config.yml", "_toc.yml"])
def test_the_settings_of_the_book(tiny, name):
    (tiny.root / name).write_text(f"title: {nested(5000)}")
    assert f"{name} as YAML: it is nested" in refusal("book", "--no-run")


def test_a_notebook_and_its_parameters(tiny):
    (tiny.root / "notebooks/deep.ipynb").write_text(nested(100_000))
    assert "nested more than 100" in refusal("run", "deep")
    for value in (PYTHON["signs"], PYTHON["sum"], nested(5000)):
        tiny.notebook("deep", f"x: float = {value}")
        assert "nested" in refusal("run", "deep")


def test_what_is_within_the_limits_is_read(tiny):
    assert str(read_yaml(nested(MOST_LEVELS))) == nested(MOST_LEVELS)
    assert read_yaml("x" * 200_000) == "x" * 200_000
    (tiny.root / "mine.yml").write_text("sizes: &both {seeds: 5}\ncorridor: *both")
    chapters = with_parameter_file(all_chapters(tiny.root), tiny.root / "mine.yml")
    assert [chapter.changes for chapter in chapters] == [{"seeds": 5}] * 2
