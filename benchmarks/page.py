"""Write the measured tables into the book, each under a few plain sentences that quote it."""

import re
from pathlib import Path

from pedlib._support.files import atomic

RESULTS = Path(__file__).parents[1] / "book" / "benchmark_results.md"

#: Each group's title and summary. `<words>` stands for the figure in the first row that has these words.
GROUPS = {
    "waiting": (
        "Waiting, beside the first release",
        "Calibrating five real recordings is <All five> times as fast as in the first release, although it "
        "now also tests the fit fairly. After an install, the first simulation comes <The first "
        "simulation> times as fast, and `pedlib inspect` answers <`pedlib inspect`> times as fast.",
    ),
    "book": (
        "Building this book",
        "The book takes <Today's book> minutes, and that of the first release took <The release's book>. "
        "Chapters that the release lacks account for <release lacks> % of the computing.",
    ),
    "kernels": (
        "Speed on one thread",
        "pedlib simulates the paper's crowd <vectorised NumPy> times as fast as NumPy does, and <jitted JAX> "
        "times as fast as JAX. A gradient takes as long as <plain runs> simulations.",
    ),
    "peak": (
        "How near to the processor's limit?",
        "A pair of people takes <A pair of people> operations. In a large crowd, a simulation does them at "
        "<peak with 1,000> % of the fastest rate that we could measure on this core, and in the paper's "
        "crowd at <peak with 84> %.",
    ),
    "laws": (
        "Written force laws",
        "For a law written as a formula, pedlib finds the gradient <`social-force`> times as fast as JAX. "
        "The first use of a long formula takes <with compilation> s, to compile it.",
    ),
    "threads": (
        "Two threads",
        "With a second core, many independent runs go <40 seeds> times as fast, and a whole calibration "
        "<The whole calibration> times as fast. With its tests, that calibration takes <with intervals> s.",
    ),
    "growth": (
        "Growth",
        "Ten times the people take <as long to simulate> times as long to simulate, if distant pairs are "
        "left out. A recording ten times as long takes <to cut and differentiate> times as long.",
    ),
    "evacuation": (
        "Emptying a floor",
        "A run through a door takes <one run's time> times as long as JuPedSim's, and the whole command "
        "with its page <the whole command> times as long as a JuPedSim script. With ten times the people, "
        "a step takes <per person and step> times as long for each of them.",
    ),
    "reading": (
        "Reading",
        "On a large recording, our reading time divided by PedPy's is <PedPy's>. With decimal commas a "
        "table takes <decimal commas> times as long as a plain one.",
    ),
    "searching": (
        "With and without the gradient",
        "Is the adjoint worth it? For three parameters, a search needs <with the gradient> simulations "
        "with the gradient, and <simulations without> without it. Without it, the search takes <time "
        "without> times as long.",
    ),
    "prediction": (
        "Prediction of real crowds",
        "Each figure is the fit's error divided by a baseline's, so below 1 the fit is the better. At best "
        "the fit has <The best of> times the error of a crowd without forces. That alone is no evidence for "
        "the forces: see the verdicts against the best baseline.",
    ),
    "doors": (
        "Unseen doors, beside JuPedSim",
        "pedlib's shipped fit misses the recorded flow by <shipped fit | mean error in flow> % on average, "
        "and the density of the jam by <shipped fit | mean error in the jam> %. JuPedSim, tuned on the same "
        "three doors, misses them by <tuned | mean error in flow> % and <tuned | mean error in the jam> %. "
        "At its defaults it misses the flow by <defaults | mean error in flow> %.",
    ),
    "anticipation": (
        "The anticipating law on a series",
        "On unseen runs this law has <With the defaults> times the error of the tuned baseline, but <best "
        "baseline> times that of the best one, which copies starting speeds. Without its term for following, "
        "it has <Without following> times the tuned baseline's error.",
    ),
    "placebos": (
        "Placebos",
        "How often does pedlib find an interaction where there is none? It says that the default fit beats "
        "the baselines on <said to beat> of 40 placebos. Every figure here counts false claims.",
    ),
    "strangers": (
        "Strangers who share a pace",
        "Can a law pass by copying speeds? Of 40 synthetic series in which no one interacts, a gain is "
        "claimed on <`paper`> with the paper's law, on <`social-force`> with the social force, and on "
        "<`anticipating`> with the anticipating law.",
    ),
    "power": (
        "Crowds that do interact",
        "And how often does it find one that is there? It does so in <said to beat> of 40 synthetic crowds. "
        "It detects their repulsion in <R's interval>, and their weak attraction in <A's interval>. Of 40 "
        "crowds that follow the social force it finds <`social-force`>, and of 40 that anticipate "
        "<`anticipating`>, or <series of nine> if each is a series of runs.",
    ),
    "series": ("A longer series", "Ten times as many runs take <to calibrate> times as long to calibrate."),
    "recovery": (
        "Recovery from synthetic crowds",
        "From positions alone, the fit misses the true λ by at most <alone, 20 fits | largest error in "
        "lam> %. With noise, its 95 % interval holds the true λ in <hold the true lam> of 100 tries.",
    ),
}


def fill_in_figures(summary: str, table: str) -> str:
    """The summary, with its figures taken from the table."""

    def figure(words: re.Match[str]) -> str:
        row = next(row for row in table.splitlines() if words[1] in row)
        return row.split("|")[3].strip()

    return re.sub("<(.+?)>", figure, summary)


def record(tables: dict[str, str], machine: str, page: Path = RESULTS) -> None:
    """Put some groups' tables in the place of their last versions, and keep the others."""
    stored = dict(
        re.findall(r"^### (.*)\n\n(?:[^|].*\n\n)?((?:\|.*\n)+)", page.read_text("utf-8"), re.MULTILINE)
    )
    parts = ["% Written by `make bench`.", machine]
    for name, (title, summary) in GROUPS.items():
        if table := tables.get(name, stored.get(title, "")).strip():
            parts += [f"### {title}", fill_in_figures(summary, table), table]
    with atomic(page) as scratch:
        scratch.write_text("\n\n".join(parts) + "\n", encoding="utf-8")
