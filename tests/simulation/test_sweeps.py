import joblib
import pandas as pd
import pytest

import pedlib


def make_run():
    """A closure, so that it travels to the workers by value, as a notebook's function does."""

    def run(d, seed):
        domain = pedlib.Corridor()
        result = pedlib.simulate(
            pedlib.random_crowd(domain, 30, seed), pedlib.Parameters(d=d), 3, domain=domain
        )
        return {"x": result.positions[-1, 0, 0]}

    return run


def test_table_is_tidy_and_the_same_on_any_number_of_threads():
    run = make_run()
    table = pedlib.sweep(run, {"d": [0.4, 0.5]}, 2, progress=False)
    assert list(table.columns) == ["d", "seed", "x", "error"] and table["error"].isna().all()
    assert table[["d", "seed", "x"]].to_numpy().tolist() == [
        [d, s, run(d, s)["x"]] for d in (0.4, 0.5) for s in (0, 1)
    ]
    pd.testing.assert_frame_equal(pedlib.sweep(run, [{"d": 0.4}, {"d": 0.5}], [0, 1], n_jobs=1), table)


def test_one_failure_is_reported_and_loses_nothing_else():
    with pytest.warns(RuntimeWarning, match="1 of 3 runs failed"):
        table = pedlib.sweep(make_run(), {"d": [0.4, -1, 0.5]})
    assert table["x"].notna().tolist() == [True, False, True]
    assert "d must be at least 0" in table["error"][1]


@pytest.mark.parametrize("grid", [{"d": 0.4}, {"d": []}, {"seed": [1]}])
def test_bad_grid_is_refused(grid):
    with pytest.raises(pedlib.InputError, match="grid"):
        pedlib.sweep(make_run(), grid)


def test_dask_cluster_gives_the_same_table():
    from distributed import Client, LocalCluster

    run, grid, written = make_run(), {"d": [0.4, 0.5]}, pedlib.laws.social_force()

    def with_process(d, seed):
        import os

        walked = pedlib.simulate(
            pedlib.random_crowd(pedlib.Corridor(), 20, seed), written.replace(reach=d), 1
        )
        return run(d, seed) | {"written law": walked.positions.sum(), "process": os.getpid()}

    local = pedlib.sweep(with_process, grid, 3)
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with cluster, Client(cluster), joblib.parallel_config(backend="dask"):
        remote = pedlib.sweep(with_process, grid, 3)
    assert set(remote.pop("process")).isdisjoint(local.pop("process"))
    pd.testing.assert_frame_equal(remote, local, check_exact=True)


@pytest.mark.parametrize("name", ["fits", "laws", "measures", "outcomes", "plots"])
def test_a_task_can_take_our_packages_to_another_process(name):
    """A lazy package in which a function hides a module of its name is of a type that cannot be pickled."""
    assert type(getattr(pedlib, name)) is type(pedlib) is type(pytest)
