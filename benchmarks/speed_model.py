"""JuPedSim's collision-free speed model on a floor with exits. As a script, it writes a run's trajectories.

It imports nothing of pedlib, so that the script's time is JuPedSim's own.
"""

import json
import sys
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import jupedsim
import shapely

Settings = Mapping[str, float]  # under JuPedSim's own names; what is left out has its default

DEFAULT_DT = 0.01
TIME_LIMIT = 300.0  # seconds, several times what a recorded crowd takes
BLOCKED = 30.0  # seconds in which no one leaves
#: Settings that give the recorded flow through a door, though with too dense a jam.
TUNED_ON_FLOW = {"time_gap": 0.8, "radius": 0.15, "desired_speed": 1.5}


def prepare(floor: str, way_out: str, places: Iterable[Any], settings: Settings, **options: Any) -> Any:
    """A simulation that is ready to start. The polygons are well-known text."""
    of_model = {name: value for name, value in settings.items() if name.endswith("_repulsion")}
    of_people = {name: value for name, value in settings.items() if name not in of_model}
    model = jupedsim.CollisionFreeSpeedModel(**of_model)
    simulation = jupedsim.Simulation(model=model, geometry=floor, **options)
    stage = simulation.add_exit_stage(shapely.from_wkt(way_out))
    journey = simulation.add_journey(jupedsim.JourneyDescription([stage]))
    for x, y in places:
        simulation.add_agent(
            jupedsim.CollisionFreeSpeedModelAgentParameters(
                position=(x, y), journey_id=journey, stage_id=stage, **of_people
            )
        )
    return simulation


def frames(simulation: Any, apart: float) -> Iterator[int]:
    """Run until everyone has left, the door is blocked or the time is up. Stop every so many seconds."""
    inside, last_left = simulation.agent_count(), 0
    for frame in range(round(TIME_LIMIT / apart)):
        yield frame
        if simulation.agent_count() < inside:
            inside, last_left = simulation.agent_count(), frame
        if not inside or (frame - last_left) * apart > BLOCKED:
            return
        simulation.iterate(round(apart / simulation.delta_time()))


def finish(simulation: Any) -> None:
    for _ in frames(simulation, apart=0.1):
        pass
    assert not simulation.agent_count(), "a crowd that is stuck would make JuPedSim seem slow"


def main(out: str, fps: str, scene: str) -> None:
    every = round(1 / float(fps) / DEFAULT_DT)
    writer = jupedsim.SqliteTrajectoryWriter(output_file=Path(out), every_nth_frame=every)
    floor, way_out, places = json.loads(scene)
    finish(prepare(floor, way_out, places, TUNED_ON_FLOW, trajectory_writer=writer))
    writer.close()


if __name__ == "__main__":
    main(*sys.argv[1:])
