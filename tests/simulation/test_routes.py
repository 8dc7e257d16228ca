import numba
import numpy as np
import pytest
import shapely
from shapely import affinity, box

from pedlib import InputError, Room
from pedlib.kernels.route_lookup import NO_ROUTES, direction_at, route_mesh
from pedlib.routes import find_routes

HALL = box(0, 0, 10, 4)
EXIT = box(9.5, 1, 10, 3)
ELL = Room("POLYGON((0 0,10 0,10 10,8 10,8 2,0 2,0 0))", box(8, 9.5, 10, 10))
CUP = Room(box(0, 0, 12, 8) - (box(5, 2, 8, 6) - box(4, 2.2, 7.8, 5.8)), box(11.5, 3, 12, 5))
DOOR = Room(box(0, 0, 6, 6) | box(6, 2.5, 6.5, 3.5) | box(6.5, 0, 12, 6), box(11.5, 0, 12, 6))
SLIT = box(0, 0, 5, 4) | box(5, 1.99, 5.2, 2.01) | box(5.2, 0, 20, 4)
THIN_WALLS = shapely.union_all([box(2, 1.5, 2.01, 6), box(4, 0, 4.01, 4.5), box(6, 1.5, 6.01, 6)])
ZIGZAG = Room(box(0, 0, 8, 6) - THIN_WALLS, box(7.5, 0, 8, 6))
# The floor left of the wall goes on further than that on its right, so each side has a corner of its own.
STEP = Room(box(0, 0, 4, 6) | box(0, 5, 8, 6) | box(4.01, 2, 8, 6), box(7.5, 2, 8, 3))
MAP = np.array([500_000, 5_600_000])


def moved(room, move):
    return Room(move(room.area), [move(exit) for exit in room.exits])


def points_in(area, count):
    low, high = np.reshape(area.bounds, (2, 2))
    points = np.random.default_rng(0).uniform(low, high, (count, 2))
    return points[shapely.contains_xy(area, points)]


@numba.njit
def look_up(mesh, points):
    found = np.empty((len(points), 6))
    for i, (x, y) in enumerate(points):
        found[i] = direction_at(mesh, x, y)
    return found


def walk(room, start, seconds, tau):
    """The path of someone with inertia, whom walls push, until they leave or the time is up."""
    mesh = route_mesh(find_routes(room))
    exits = shapely.union_all(room.exits)
    walls = room.area.boundary - exits
    path, velocity, dt = [np.array(start, float)], np.zeros(2), 0.04
    for _ in range(round(seconds / dt)):
        to_wall = shapely.shortest_line(walls, shapely.Point(path[-1]))
        away = (path[-1] - to_wall.coords[0]) / to_wall.length
        desired = 1.2 * look_up(mesh, path[-1][None])[0, :2]
        velocity += dt * (tau * (desired - velocity) + np.exp((0.2 - to_wall.length) / 0.1) * away)
        path.append(path[-1] + dt * velocity)
        if exits.intersects(shapely.LineString(path[-2:])):
            return shapely.LineString(path) - exits
    pytest.fail(f"Still inside after {seconds} s, at {path[-1]}")


@pytest.mark.parametrize("tau", [1, 2])
@pytest.mark.parametrize(
    ("room", "start", "seconds"),
    [
        pytest.param(ELL, (1, 1), 17, id="L"),
        pytest.param(
            moved(ELL, lambda area: affinity.scale(area, -1, origin=(0, 0))), (-1, 1), 17, id="mirrored"
        ),
        pytest.param(Room(ELL.area, box(8.0001, 9.5001, 10.0001, 10.0001)), (1, 1), 17, id="exit moved"),
        pytest.param(CUP, (1, 4), 14, id="before the cup"),
        pytest.param(CUP, (7, 4), 14, id="in the cup"),
        pytest.param(DOOR, (6.25, 3), 6, id="in the door"),
        pytest.param(Room(SLIT | box(5, 3, 5.2, 4), box(19, 0, 20, 4)), (1, 2), 18, id="past the slit"),
        pytest.param(ZIGZAG, (1, 5), 20, id="zigzag"),
        pytest.param(Room(HALL - box(4, 1, 6, 3), EXIT), (1, 2), 12, id="pillar"),
        pytest.param(
            Room(box(0, 0, 20, 4), [box(0, 1, 0.5, 3), box(19.5, 1, 20, 3)]), (10, 2), 10, id="two exits"
        ),
        pytest.param(Room(HALL, box(8, 0, 8.01, 4)), (9.5, 2), 3, id="behind a thin exit"),
        pytest.param(Room(HALL, box(9.99, 1.5, 10, 2.5)), (9, 0.3), 6, id="exit along a wall"),
        pytest.param(
            Room(HALL | box(10, 1.7, 13, 2.3), box(12, 0, 14, 4)), (5, 2), 8, id="exit in a passage"
        ),
    ],
)
def test_lone_walker_leaves_in_time_and_touches_no_wall(room, start, seconds, tau):
    assert shapely.get_parts(walk(room, start, seconds, tau))[0].within(room.area)


@pytest.mark.parametrize("tau", [0.5, 2])
def test_walker_on_the_line_of_symmetry_stays_out_of_the_cup(tau):
    assert not walk(CUP, (1, 4), 22, tau).intersects(box(5.3, 2.2, 8, 5.8))


@pytest.mark.parametrize(("length", "width"), [(10, 4), (150, 2), (150, 0.35), (1000, 3), (20_000, 10)])
@pytest.mark.parametrize("degrees", [0, 33])
def test_routes_in_a_straight_passage_are_parallel_to_its_walls(length, width, degrees):
    def turn(area):
        return affinity.rotate(area, degrees, origin=(0, 0))

    field = find_routes(moved(Room(box(0, 0, length, width), box(length - 1, 0, length, width)), turn))
    points = shapely.multipoints(points_in(box(2, 0, length, width), 2000))
    x, y = field.directions(shapely.get_coordinates(turn(points))).T
    errors = np.abs(np.degrees(np.arctan2(y, x)) - degrees)
    assert errors.max() < 1.5 and errors.mean() < 0.4  # the largest are at the closed end


def test_crowd_uses_the_whole_width_of_a_door():
    field = find_routes(DOOR)
    points = points_in(box(0.5, 0.5, 4, 5.5), 200)
    while (before := points[:, 0] < 6.25).any():
        points[before] += 0.05 * field.directions(points[before])
    counts, _ = np.histogram(points[:, 1], bins=4, range=(2.65, 3.35))
    assert counts.min() > 20


def test_direction_by_a_thin_wall_is_that_of_the_own_side():
    by_the_wall = [(3.999, 3), (4.011, 3), (3.999, 2.01)]
    assert (find_routes(STEP).directions(by_the_wall)[[0, 2], 1] > 0.9).all()
    in_the_corner, clear_of_it = find_routes(STEP).directions([(4.011, 2.001), (4.16, 2.15)])
    assert in_the_corner == pytest.approx(clear_of_it, abs=0.01)


def test_beyond_the_exit_people_walk_on():
    beyond = [(9, 9.7), (9, 12), (9.5, 1e6)]
    assert np.allclose(find_routes(ELL).directions(beyond), (0, 1), atol=0.02)


def test_field_shifts_with_the_floor():
    on_the_map = moved(CUP, lambda area: affinity.translate(area, *MAP))
    assert np.array_equal(find_routes(on_the_map).arrows, find_routes(CUP).arrows)
    points = points_in(CUP.area, 500)
    assert np.allclose(find_routes(on_the_map).directions(points + MAP), find_routes(CUP).directions(points))


def test_field_is_remembered_by_geometry():
    assert find_routes(Room(HALL, EXIT)) is find_routes(Room(HALL.wkt, EXIT.wkt))
    assert find_routes(Room(HALL, EXIT)) is not find_routes(Room(HALL, box(0, 1, 1, 3)))


@pytest.mark.parametrize(("scale", "most_nodes"), [(10, 10_000), (100, 30_000), (1000, 30_000)])
def test_vast_floor_gets_a_small_mesh(scale, most_nodes):
    field = find_routes(moved(DOOR, lambda area: affinity.scale(area, scale, scale, origin=(0, 0))))
    assert len(field.mesh.nodes) < most_nodes
    assert field.directions([(3 * scale, 3 * scale)])[0, 0] > 0.99


def test_who_reaches_an_exit():
    field = find_routes(Room(SLIT, box(19, 0, 20, 4)))
    assert field.reaches([(10, 2), (5.2, 0), (5.21, 2), (19.5, 2), (20, 4)]).all()
    assert not field.reaches([(1, 2), (4.99, 2), (5, 4), (5.1, 1), (21, 2), (10, -0.01)]).any()


def test_exit_is_not_reached_through_a_thin_wall():
    field = find_routes(Room(HALL - box(5, 0, 5.001, 4), box(5.001, 1, 5.01, 3)))
    assert field.reaches([(5.002, 0.001), (4.999, 2), (1, 2)]).tolist() == [True, False, False]


@pytest.mark.parametrize(
    ("room", "reason"),
    [
        (Room(HALL), "no exits"),
        (Room(HALL | box(10, 0, 12, 0.2), [EXIT, box(11, 0, 12, 1)]), r"Exit 2, at \(11.5, 0.1\), cannot be"),
        (Room(box(0, 0, 10, 0.25), box(9, 0, 10, 1)), "Exit 1.*wide enough for a body"),
        (Room(HALL, HALL), "exits cover"),
        (Room(box(0, 0, 1e6, 2000), box(0, 0, 500, 2000)), "too large.*in metres"),
    ],
)
def test_room_without_routes_is_refused(room, reason):
    with pytest.raises(InputError, match=reason):
        find_routes(room)


@pytest.mark.parametrize("room", [CUP, ZIGZAG, STEP, moved(DOOR, lambda area: affinity.rotate(area, 20))])
def test_kernel_gives_the_directions_and_their_derivatives(room):
    field = find_routes(room)
    mesh = route_mesh(field)
    corners = shapely.buffer(shapely.multipoints(shapely.get_coordinates(room.area)), 0.2)
    points = np.vstack([points_in(area, 5000) for area in (room.area, room.area.buffer(30), corners)])
    found = look_up(mesh, points)
    assert np.allclose(found[:, :2], field.directions(points), rtol=0, atol=1e-9)
    steps = 1e-7 * np.eye(2)
    slopes = [(look_up(mesh, points + step) - look_up(mesh, points - step))[:, :2] / 2e-7 for step in steps]
    assert np.allclose(found[:, 2:], np.stack(slopes, axis=2).reshape(-1, 4), rtol=1e-4, atol=1e-5)


def test_kernel_finds_each_node_and_the_middle_of_each_edge():
    field = find_routes(CUP)
    points = np.vstack([field.mesh.nodes, field.mesh.nodes[field.mesh.edges()].mean(axis=1)]) + field.origin
    assert np.allclose(look_up(route_mesh(field), points)[:, :2], field.directions(points))


def test_no_routes_give_no_direction_and_need_no_kernel_of_their_own():
    assert numba.typeof(NO_ROUTES) == numba.typeof(route_mesh(find_routes(CUP)))
    assert not look_up(NO_ROUTES, np.array([(0.0, 0.0), (3.0, 1.0)])).any()
