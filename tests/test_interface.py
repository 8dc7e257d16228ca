"""The promise that programs keep working.

It covers public names, signatures, flags, notebook parameters, the keys of all JSON, and the attributes, keys
and columns of what is returned. Every line of `reference/interface.txt` must stay true. Additions are free;
to pin them, run this file.
"""

import dataclasses
import inspect
import json
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType

import pandas as pd
import papermill
import shapely
from click.testing import CliRunner

import pedlib
from pedlib import measures
from pedlib._support.files import shipped_root
from pedlib.cli import main
from pedlib.compendium.reference import is_public

PINNED = Path(__file__).parent / "reference" / "interface.txt"
NAME = "synthetic_counterflow.txt"
WITH_A_WARNING = Path(__file__).parent / "recordings" / "inputs" / "zero_for_unseen.csv"
QUICK = {"windows": (1,), "max_iterations": 2, "walls": None, "progress": False}


def describe(name, member):
    """One line for each fact about a public object on which a program can rely."""
    yield name
    if isinstance(member, ModuleType):
        for inner in getattr(member, "__all__", None) or filter(str.isupper, vars(member)):
            if not inner.startswith("_"):
                yield from describe(f"{name}.{inner}", getattr(member, inner))
    elif inspect.isfunction(member) or inspect.ismethod(member):
        for place, argument in enumerate(inspect.signature(member).parameters.values()):
            where = "keyword" if argument.kind is argument.KEYWORD_ONLY else place
            if argument.name != "self":
                yield f"{name}({where}: {argument.replace(annotation=argument.empty)})"
    elif inspect.isclass(member):
        fields = dataclasses.fields(member) if dataclasses.is_dataclass(member) else ()
        for inner in sorted({field.name for field in fields} | set(vars(member))):
            if inner == "__init__" or is_public(member, inner):
                yield from describe(f"{name}.{inner}", getattr(member, inner, None))


def parts(name, value):
    """One line for each key, column and attribute by which a program can reach into this value."""
    if name.rstrip("']").endswith(("active_bounds", "strengths_on_placebo")):
        return  # their keys depend on the outcome
    if isinstance(value, pd.DataFrame | pd.Series):
        yield from (f"{name}[{key!r}]" for key in value.keys())  # noqa: SIM118
    if isinstance(value, Mapping):
        for key, inner in value.items():
            yield f"{name}[{key!r}]"
            yield from parts(f"{name}[{key!r}]", inner)
    elif isinstance(value, list | tuple):
        for inner in value[:1]:
            yield from parts(f"{name}[0]", inner)
    if type(value).__module__.startswith("pedlib"):
        own = {key for kind in type(value).__mro__ if "pedlib" in kind.__module__ for key in vars(kind)}
        for attribute in sorted(own | set(getattr(value, "__dict__", ()))):
            if is_public(type(value), attribute):
                yield f"{name}.{attribute}"
                if not isinstance(value, Mapping) and attribute != "first":  # or it is described twice
                    yield from parts(f"{name}.{attribute}", getattr(value, attribute))


def results():
    """One of each thing that the library returns and the commands print."""
    recording = pedlib.load_recording(NAME)
    corridor = pedlib.Corridor()
    run = pedlib.simulate(pedlib.random_crowd(corridor, 20), pedlib.Parameters(), 1, domain=corridor)
    cost = pedlib.paper_window(recording, duration=1)
    series = [pedlib.as_tracked(pedlib.synthetic_counterflow(duration=8, seed=seed)) for seed in range(2)]
    fit = pedlib.calibrate(recording, **QUICK)
    comparison = pedlib.compare(series, laws=["social-force"], **QUICK)
    diagram = measures.fundamental_diagram(run, every=1)
    swept = pedlib.sweep(lambda seed, x: {"y": seed * x}, {"x": [1, 2]}, seeds=2, progress=False)

    def printed(*arguments):
        return json.loads(CliRunner().invoke(main, [*arguments, "--json"], catch_exceptions=False).stdout)

    return {
        "simulate()": run,
        "load_recording()": recording,
        "summarise()": pedlib.summarise(pedlib.read_trajectories(WITH_A_WARNING, "m")),
        "find_streams()": pedlib.find_streams(recording),
        "to_dataframe()": pedlib.to_dataframe(run),
        "sweep()": swept,
        "paper_window()": cost,
        "TrackingCost.gradient()": cost.gradient(run.parameters),
        "taylor_test()": pedlib.taylor_test(cost, run.parameters),
        "paper_descent()": pedlib.paper_descent(cost, iterations=1),
        "calibrate()": fit,
        "Fit.parameter_table()": fit.parameter_table(),
        "Fit.horizon_table()": fit.horizon_table(),
        "compare()": comparison,
        "Comparison.ratio()": comparison.ratio("social-force"),
        "lanes()": measures.lanes(run),
        "final_lanes()": measures.final_lanes(run),
        "passing_side()": measures.passing_side(recording),
        "crowd_statistics()": measures.crowd_statistics(recording),
        "fundamental_diagram()": diagram,
        "speed_by_density()": measures.speed_by_density(diagram),
        "voronoi_cells()": measures.voronoi_cells([[1, 1]], shapely.box(0, 0, 2, 2)),
        "mean_interval()": measures.mean_interval(swept, "y"),
        "share_interval()": measures.share_interval([True, False]),
        "$ pedlib inspect --json: ": printed("inspect", str(WITH_A_WARNING), "--unit", "m"),
        "$ pedlib calibrate --json: ": json.loads(fit.to_json()),
        "$ pedlib compare --json: ": json.loads(comparison.to_json()),
    }


def interface():
    lines = list(describe("pedlib", pedlib))
    for name, command in main.commands.items():
        lines += [f"$ pedlib {name} {flag}" for option in command.params for flag in option.opts]
    for notebook in sorted(shipped_root().glob("notebooks/*.ipynb")):
        lines += [f"{notebook.name} -p {name}" for name in papermill.inspect_notebook(notebook)]
    for name, value in results().items():
        lines += parts(name, value)
    return lines


def test_nothing_that_was_promised_has_changed():
    assert sorted(set(PINNED.read_text().splitlines()) - set(interface())) == []


def test_released_notebooks_find_what_they_import():
    """Users hold copies of these from `pedlib init`."""
    from pedlib.calibration.describing import LABELS, headline
    from pedlib.calibration.landscape import Landscape
    from pedlib.compendium.results import Verdict, finding

    assert (Landscape, Verdict, finding) == (pedlib.Landscape, pedlib.Verdict, pedlib.finding)
    fit = pedlib.Fit.load(PINNED.with_name("fit_format_1.json"))
    assert headline(fit) == fit.headline
    assert LABELS["paper"] == "paper's values" and set(fit.held_out_error) <= set(LABELS)


def test_a_law_may_still_call_its_parameters_whatever_it_could():
    """A law's values are attributes, so a new attribute of LawParameters would take a name from its users."""
    taken = {name for name in dir(pedlib.LawParameters) if not name.startswith("_")}
    assert taken <= {"acceleration", "ranges", "reference_size", "replace", "strengths"}


if __name__ == "__main__":
    PINNED.write_text("\n".join(interface()) + "\n")
