"""Made-up files with nothing in common with the paper's two runs but their size and layout."""

import numpy as np

CORRIDOR, CROSSING = "bi_corr_400_a_02.txt", "CROSSING_90_E_2.txt"
PEOPLE, SPEED = {CORRIDOR: 521, CROSSING: 606}, 1.2
ARCHIVE = {"fps": 25, "scale": 100}
MIRROR = {
    "fps": 16,
    "along": "y",
    "first_frame": 1180,
    "header": "# <number> <frame> <x> [in m] <y> [in m] <z> [in m] <rot> [in rad] <id> <flag>\r\n# \r\n",
    "more": "\t1.574\t1889\t52",
}


def made_up(name, fps, scale=1, along="x", first_frame=0, header="", more="", people=None, speed=SPEED):
    """Two streams of straight walkers, opposed or at a right angle, seen at every fourth frame."""
    random, rows, people = np.random.default_rng(0), [], people or PEOPLE[name]
    for person in range(people):
        frames = np.arange(0, 8 * fps, 4)
        way = speed * frames / fps - 5
        across = random.uniform(0, 4) + 0.02 * np.sin(frames / fps + person)
        is_forth = random.random() < 0.5
        x, y = (way, across) if is_forth else (across, way) if name == CROSSING else (-way, across)
        x, y = (x, y) if along == "x" else (-y, x)
        frames += first_frame + 4 * round(person / people * 100 * fps / 4)
        rows += [
            f"{person + 1}\t{frame}\t{scale * a:.4f}\t{scale * b:.4f}\t{scale * 1.7:g}{more}\n"
            for frame, a, b in zip(frames, x, y, strict=True)
        ]
    return (header + "".join(rows)).encode()
