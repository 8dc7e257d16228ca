import numpy as np
import pandas as pd
import pedpy
import pytest
import shapely

import pedlib
from pedlib import InputError, Trajectories
from pedlib.measures import fundamental_diagram, speed_by_density


def far_apart(**options):
    positions = [(x, 1) for x in (0, 0.1, 0.2, 50, 50.1, 50.2)]
    return Trajectories.from_rows(list("AAABBB"), [0, 1, 2] * 2, positions, fps=10, **options)


def test_speed_is_never_a_difference_across_people():
    diagram = fundamental_diagram(far_apart(), area=shapely.box(0, 0, 60, 2))
    assert diagram["speed"].tolist() == pytest.approx([1] * 6)
    assert diagram["density"][[0, 3]].tolist() == pytest.approx([1 / 50, 1 / 70])


def test_a_region_picks_people_without_cutting_their_cells():
    table = far_apart(walkable_area=shapely.box(0, 0, 60, 2))
    diagram = fundamental_diagram(table, shapely.box(-1, 0, 1, 2), every=0.2)
    assert diagram[["id", "time"]].values.tolist() == [["A", 0], ["A", 0.2]]
    assert diagram["density"].tolist() == pytest.approx([1 / 50, 1 / 50.4])


def test_periodic_ends_are_taken_from_the_trajectories():
    table = far_apart(walkable_area=shapely.box(0, 0, 60, 2), periodic_x=True)
    assert fundamental_diagram(table)["density"].tolist() == pytest.approx([1 / 60] * 6)


def test_people_outside_are_marked():
    diagram = fundamental_diagram(far_apart(), area=shapely.box(0, 0, 50.15, 2))
    assert diagram["outside"].tolist() == diagram["density"].isna().tolist() == [False] * 5 + [True]


def test_a_missing_area_or_a_bad_region_is_refused():
    with pytest.raises(InputError, match="area="):
        fundamental_diagram(far_apart())
    with pytest.raises(InputError, match="region"):
        fundamental_diagram(far_apart(), (0, 0, 1, 1), area=shapely.box(0, 0, 60, 2))


def test_speeds_are_averaged_in_classes_of_density():
    diagram = pd.DataFrame({"density": [0.1, 0.4, 1.2, np.nan], "speed": [1, 2, 0.5, 9]})
    classes = speed_by_density(diagram)
    assert classes.values.tolist() == [[0.25, 1.5, 1.25, 1.75, 2], [1.25, 0.5, 0.5, 0.5, 1]]


@pytest.mark.parametrize(
    "obstacles", [[], [shapely.box(-2, 1.9, 2, 2.0)]], ids=["corridor", "with a barrier"]
)
def test_densities_agree_with_pedpy_on_a_real_recording(recording_path, obstacles):
    area = shapely.Polygon(shapely.box(-7, -0.5, 7, 4.5).exterior, [hole.exterior for hole in obstacles])
    table = pedlib.read_trajectories(recording_path("bi_corr_400_b_03.txt"))
    table = table.select((table.frame % 25 == 0) & shapely.contains_xy(area, *table.position.T))
    ours = fundamental_diagram(table, area=area)
    ours["frame"] = (ours["time"] * table.fps).round().astype(int)
    theirs = pedpy.compute_individual_voronoi_polygons(
        traj_data=pedpy.TrajectoryData(ours[["id", "frame", "x", "y"]], frame_rate=table.fps),
        walkable_area=pedpy.WalkableArea(area),
    )
    both = ours.merge(theirs, on=["id", "frame"])
    assert len(both) == len(table) > 3000
    np.testing.assert_allclose(both["density_x"], both["density_y"], rtol=0, atol=1e-6)


def test_open_scene_needs_a_cutoff_and_no_floor():
    alone = pedlib.Trajectories.from_rows([1, 1], [0, 1], [[0, 0], [1, 0]], 1)
    density = pedlib.measures.fundamental_diagram(alone, cutoff=1)["density"]
    np.testing.assert_allclose(density, 1 / np.pi, rtol=1e-3)
