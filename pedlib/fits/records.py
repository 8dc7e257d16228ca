"""What a fit records of its own making: the data, the settings, what was chosen, and the search.

The results of its tests are defined where they are computed, in `validation/`, and only named here.
"""

from typing import Any, Literal

from pedlib._support.records import Interval as Interval
from pedlib._support.records import Record
from pedlib.calibration.split import Role
from pedlib.validation.baselines import ByPredictor as ByPredictor
from pedlib.validation.free_runs import Crowds as Crowds
from pedlib.validation.held_out import Errors as Errors
from pedlib.validation.held_out import ErrorsByHorizon as ErrorsByHorizon
from pedlib.validation.held_out import ErrorsBySample as ErrorsBySample
from pedlib.validation.held_out import Gain as Gain
from pedlib.validation.jackknife import Estimate as Estimate

# Saved fits hold these phrases, so they are codes as much as words, and must not be reworded.
VelocitiesFrom = Literal[
    "given by person",
    "given by stream",
    "measured by stream",
    "fitted by stream",
    "one fitted speed, along each stream's own direction",
    "measured, along the routes",
    "one fitted speed, along the routes",
]
WallsFrom = Literal["none", "given", "from the file", "inferred from the tracks", "those of the floor"]
FITTED_BY_STREAM: VelocitiesFrom = "fitted by stream"
ONE_FITTED_SPEED: VelocitiesFrom = "one fitted speed, along each stream's own direction"
ALONG_THE_ROUTES: VelocitiesFrom = "one fitted speed, along the routes"


class Provenance(Record):
    """Which recording was fitted. Of a series it has the totals, and None for what the runs do not share.

    Attributes:
        name: That of the file.
        sha256: The checksum of the file, if there was one.
        rows_sha256: The checksum of the rows, which does not depend on the file's name or format.
        synthetic: Whether a simulation made it.
        unit: That of the file's positions.
        fps: Frames a second.
        people: How many are seen.
        rows: How many sightings there are.
        duration: In seconds.
    """

    name: str
    sha256: str | None
    rows_sha256: str | None
    synthetic: bool
    unit: str | None
    fps: float | None
    people: int
    rows: int
    duration: float


class Member(Provenance):
    """One run of a series: its :class:`Provenance`, and what is its own.

    Attributes:
        role: "fit", "test", or "split" if its first 70 % are fitted and the rest is tested.
        desired_velocities: Of its streams, in m/s.
        stream_directions: The unit vectors by which its people are assigned to streams.
        walls: x and y in metres, and the velocity in m/s, of each fixed agent.
    """

    role: Role
    desired_velocities: list[list[float]]
    stream_directions: list[list[float]]
    walls: list[list[float]]


class StoredRoom(Record):
    """The room in which a recording was fitted or tested, as well-known text (WKT) in metres.

    Attributes:
        floor: Its polygon.
        exits: Theirs.
        entrances: What was cut out of the walls because people come in there. None if nothing was.
    """

    floor: str
    exits: list[str]
    entrances: str | None


class FlowReading(Record):
    """One number of a recorded crowd, beside those of crowds that were simulated from its floor alone.

    Attributes:
        recording: Its name.
        measure: "flow", "jam" or "close" as in :class:`pedlib.measures.DoorStatistics`, or "speed" in m/s.
        density: For a speed, the people a square metre at which it holds.
        recorded: The number.
        before: That of the fit to paths, as a mean of four runs. None if it is unstable.
        after: That of the final fit.
    """

    recording: str
    measure: str
    density: float | None
    recorded: float
    before: float | None
    after: float | None


class FlowStage(Record):
    """What the last stage, on flows, jams and spacing, started from and what it changed.

    Attributes:
        parameters_before: The values of the fit to paths, by name.
        speed_before: Its desired speed, in m/s.
        wall_strength_before: Its walls' strength, in m/s².
        readings: Each :class:`FlowReading` that the stage tried to match.
        path_cost_before: The mean loss on the longest training windows before the stage, in m².
        path_cost_after: The same after it.
        held_out_error_before: The error of the fit to paths on each tested recording, in metres.
    """

    parameters_before: dict[str, float]
    speed_before: float
    wall_strength_before: float
    readings: list[FlowReading]
    path_cost_before: float
    path_cost_after: float
    held_out_error_before: list[float | None]


class RecordingResult(Record):
    """How the fit did on one recording.

    Attributes:
        name: That of the recording.
        held_out_error: Its :class:`Errors`.
        crowd: Its :class:`Crowds`.
    """

    name: str
    held_out_error: Errors
    crowd: Crowds | None


class Settings(Record):
    """The arguments of :func:`pedlib.calibrate`, with the defaults filled in.

    Attributes:
        free: The parameters that were fitted.
        method: "growing" or "paper".
        start: The first start, by name.
        bounds: The lowest and highest value of each free parameter.
        sigma2: The weight of the regularisation.
        reference: The values towards which that pulls.
        desired_velocities: "auto", "measure", "fit", or "given" for each person.
        streams: "found" or "given".
        walls: "auto", "file", "none" or "given".
        windows: Their lengths, in seconds.
        softness: In metres. None for least squares.
        dt: The longest time step allowed, in seconds.
        max_iterations: For each window length.
        seed: Of the placebos and the mini-batches.
        flow_stage: Whether that stage was allowed. None in a fit without routes.
    """

    free: list[str]
    method: str
    start: dict[str, Any]
    bounds: dict[str, list[float]]
    sigma2: float
    reference: dict[str, float]
    desired_velocities: str
    streams: str
    walls: str
    windows: list[float]
    softness: float | None
    dt: float
    max_iterations: int
    seed: int
    flow_stage: bool | None = None


class Protocol(Record):
    """What was found and chosen on the way. Lengths are those really used, which are whole frames.

    Attributes:
        split_time: When the held-out part begins, in seconds. None for a series.
        window: The longest training window, in seconds.
        held_out_window: The longest window of the test, in seconds.
        velocity_span: From how many seconds of a track a starting velocity was read.
        dt: The longest time step of the test, in seconds.
        training_windows: How many there are of the longest length.
        held_out_windows: How many were tested.
        desired_velocities: Where they came from, such as "measured by stream".
        walls: Where they came from, such as "inferred from the tracks", or "none".
        paper_values: Which of the paper's fits served as a baseline: "corridor", "crossing" or both.
        strengths_on_placebo: What a fit to placebos finds for each strength. None if it was not needed.
    """

    split_time: float | None
    window: float
    held_out_window: float | None = None
    velocity_span: float | None = None
    dt: float
    training_windows: int
    held_out_windows: int
    desired_velocities: VelocitiesFrom
    walls: WallsFrom
    paper_values: list[str] | None = None
    strengths_on_placebo: dict[str, float] | None = None


class Stage(Record):
    """The search on windows of one length.

    Attributes:
        window: That length, in seconds.
        cost: The lowest so far after each evaluation, in m². It can step up a little where the search
            changes to the true time step.
    """

    window: float
    cost: list[float]
