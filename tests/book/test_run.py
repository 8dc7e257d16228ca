import json
import shutil
import sys

import nbformat
import pytest
from bs4 import BeautifulSoup
from click.testing import CliRunner
from markdown_it import MarkdownIt

from pedlib._support.files import shipped_root
from pedlib.cli import main
from pedlib.compendium import execution
from pedlib.compendium.sources import source_files


def test_run_applies_values_reports_the_verdict_and_leaves_the_source(tiny):
    before = (tiny.root / "notebooks/sizes.ipynb").read_bytes()
    done = tiny.pedlib("run", "sizes", "-p", "d", "1.5", "--out", "mine")
    assert done.returncode == 0, done.stderr
    assert "Twice the body is 3.0 m." in done.stdout
    assert "Claim 2: partly reproduced" in done.stdout
    assert "Twice the body is 3.0 m." in (tiny.root / "mine/sizes.ipynb").read_text()
    assert (tiny.root / "notebooks/sizes.ipynb").read_bytes() == before


def test_output_survives_a_code_page_without_greek(tiny):
    tiny.notebook("sizes", "lam: float = 0.5  # the rotation λ")
    done = tiny.pedlib("run", "--list", PYTHONIOENCODING="cp1252")
    assert (done.returncode, done.stderr) == (0, "") and "the rotation \\u03bb" in done.stdout


def test_a_rerun_sets_its_results_beside_the_defaults_on_one_page(tiny):
    assert tiny.pedlib("refresh", "sizes").returncode == 0
    assert tiny.pedlib("run", "sizes", "-p", "d", "1.5", "--out", "mine").returncode == 0
    page = BeautifulSoup((tiny.root / "mine/sizes.html").read_text(), "html.parser")
    assert [cell.text for cell in page.select(".changes td")] == ["d", "1.5", "0.5"]
    findings, results = ([side.text for side in row.select(".side")] for row in page.select(".sides"))
    assert "is 3.0 m" in findings[0] and "is 1.0 m" in findings[1]
    assert "for d = 1.5" in results[0] and "Claim 2: partly reproduced" in results[0]
    assert "for d = 0.5" in results[1] and "Claim 2: reproduced" in results[1]
    assert [image["src"][:15] for image in page.select("[src]")] == ["data:image/png;"] * 4
    assert "`d = 1.5`" in nbformat.read(tiny.root / "mine/sizes.ipynb", 4).cells[0].source


def test_the_name_of_a_recording_stays_text_in_the_page_and_the_notebook(tmp_path, monkeypatch):
    name = "a`[b](x.html) ![c](x.png) <img src=x.gif>`.txt"
    shutil.copy(shipped_root() / "data/synthetic_counterflow.txt", tmp_path / name)
    monkeypatch.chdir(tmp_path)
    done = CliRunner().invoke(main, ["run", "own_recording", "-p", "path", name, "--out", "mine"])
    assert done.exit_code == 0, done.output
    cells = nbformat.read("mine/own_recording.ipynb", 4).cells
    bundles = [output.get("data", {}) for cell in cells for output in cell.get("outputs", ())]
    markdown = "\n\n".join([cells[0].source, *(data.get("text/markdown", "") for data in bundles)])
    for html in (MarkdownIt().render(markdown), (tmp_path / "mine/own_recording.html").read_text("utf-8")):
        page = BeautifulSoup(html, "html.parser")
        assert not page.select('[href^="x."], [src^="x."]')
        assert f"path = '{name}'" in page.text and f"data: '{name}'" in page.text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run sizes -p size 1", "are: d, seeds"),
        ("run sizes -p seeds 2.5", "seeds must be int"),
        ("run size", "one of: corridor, sizes"),
        ("run", "--list"),
        ("run sizes --out notebooks", "the notebook itself"),
        ("run sizes --out _toc.yml/runs", "Cannot write"),
        ("book --out .", "holds the book's sources"),
        ("book --out book/html", "holds the book's sources"),
        ("book --no-run --force", "cannot be combined"),
        ("init notebooks", "not an empty folder"),
    ],
)
def test_wrong_input_is_refused_before_a_kernel_starts(tiny, monkeypatch, arguments, message):
    monkeypatch.delattr(execution, "NBClientEngine")
    done = CliRunner().invoke(main, arguments.split())
    assert done.exit_code == 2
    assert message in done.stderr


def test_a_missing_recording_is_refused_with_its_remedy(tiny):
    done = tiny.pedlib("run", "corridor")
    assert done.returncode == 2
    assert "PEDLIB_DATA" in done.stderr


def test_a_value_that_the_library_refuses_has_no_traceback(tiny):
    done = tiny.pedlib("run", "sizes", "-p", "d", "-1")
    assert done.returncode == 2
    assert "d must be" in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("1 / 0", "ZeroDivisionError"),
        ("import os; os._exit(1)", "kernel died"),
        ("raise SystemExit", "cell 2"),
    ],
)
def test_a_failed_refresh_says_why_and_keeps_the_notebook(tiny, cell, message):
    path = tiny.notebook("broken", "", cell)
    before = path.read_bytes()
    done = tiny.pedlib("refresh", "broken")
    assert done.returncode == 1
    assert message in done.stderr
    assert path.read_bytes() == before


def test_list_shows_each_parameter_and_passes_over_a_scratch_notebook(tiny):
    (tiny.root / "notebooks/Untitled.ipynb").touch()
    listing = CliRunner().invoke(main, ["run", "--list"]).stdout
    assert "sizes: About sizes\n  d: float = 0.5  # body size, d = 2 radii\n" in listing
    assert listing.index("sizes:") < listing.index("corridor:")


def test_the_kernel_is_this_interpreter_whatever_is_registered(tiny):
    registered = tiny.root / "jupyter/kernels/python3"
    registered.mkdir(parents=True)
    (registered / "kernel.json").write_text(json.dumps({"argv": ["false"], "language": "python"}))
    path = tiny.notebook("which", "", "import sys; print(sys.prefix)")
    done = tiny.pedlib("refresh", "which", JUPYTER_PATH=str(tiny.root / "jupyter"))
    assert done.returncode == 0, done.stderr
    assert nbformat.read(path, 4).cells[-1].outputs[0].text.strip() == sys.prefix


def test_the_working_folder_offers_modules_but_no_other_pedlib(tiny):
    (tiny.root / "helper.py").write_text("answer = 42")
    (tiny.root / "pedlib.py").write_text("raise RuntimeError")
    path = tiny.notebook("local", "", "import helper, pedlib; helper.answer")
    done = tiny.pedlib("refresh", "local")
    assert done.returncode == 0, done.stderr
    assert nbformat.read(path, 4).cells[-1].outputs[0].data["text/plain"] == "42"


def test_refresh_writes_the_same_small_file_each_time(tiny):
    path = tiny.notebook(
        "noisy",
        "",
        "import warnings, tqdm\nfor i in tqdm.trange(2): print(i, flush=True)\nwarnings.warn('mind this')",
        "import matplotlib.pyplot as plt\nplt.plot([0, 1])\nplt.show()",
    )
    assert "mind this" in tiny.pedlib("refresh", "noisy", MPLBACKEND="agg").stderr
    first = path.read_bytes()
    _, _, printed, drawn = nbformat.read(path, 4).cells
    assert [output.text for output in printed.outputs] == ["0\n1\n"]
    assert len(drawn.outputs[0].data["image/png"]) < 12_000
    assert tiny.pedlib("refresh", "noisy").returncode == 0
    assert path.read_bytes() == first


def test_init_copies_every_source(tmp_path):
    assert CliRunner().invoke(main, ["init", str(tmp_path / "copy")]).exit_code == 0
    assert source_files(tmp_path / "copy") == source_files(shipped_root())
