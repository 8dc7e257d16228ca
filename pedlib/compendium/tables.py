"""The parts of the prose pages that are computed. A page asks for one with `<!-- pedlib: NAME -->`."""

import platform
import re
import textwrap
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from datetime import UTC, datetime

from joblib import cpu_count

from pedlib.compendium.inputs import versions
from pedlib.compendium.interval_plots import interval_plots
from pedlib.compendium.markdown import assignments, box, code, fence, table
from pedlib.compendium.outputs import Origin, Result
from pedlib.compendium.pages import changed_values, style, verdict_label
from pedlib.compendium.paper_runs import PAGE, PaperRuns
from pedlib.compendium.reference import api_reference
from pedlib.compendium.results import FINDING, VERDICT, Verdict
from pedlib.errors import InputError
from pedlib.paper import CLAIMS, LEDGER
from pedlib.plots.live import live_model
from pedlib.words import count

Results = Sequence[Result]
_BEST_FIRST = ("reproduced", "partly reproduced", "inconclusive", "not reproduced", "not checkable")


def fill(text: str, results: Results) -> str:
    """Replace each placeholder by the part that it names. Notebooks named after that limit it to them."""
    by_name = {result.chapter.name: result for result in results}
    kinds = [*_PARTS, *_ON_PAPER_RUNS]

    def part(match: re.Match[str]) -> str:
        kind, *names = match[1].split()
        if kind not in kinds or not set(names) <= by_name.keys():
            raise InputError(
                f"Cannot fill in {match[0]}. Name one of the parts {', '.join(kinds)}, and then any of "
                f"the notebooks {', '.join(by_name)}."
            )
        chosen = [by_name[name] for name in names or by_name]
        if kind in _ON_PAPER_RUNS:
            return _ON_PAPER_RUNS[kind](next((r for r in results if isinstance(r.chapter, PaperRuns)), None))
        return _PARTS[kind]([result for result in chosen if result.origin is not Origin.NONE])

    return re.sub(r"^<!-- pedlib: (\w.*) -->$", part, text, flags=re.MULTILINE)


def _link(result: Result) -> str:
    return f"[](/notebooks/{result.chapter.name}.ipynb)"


def _judgements(results: Results) -> dict[str, list[tuple[Verdict, Result, str]]]:
    """By claim and part: each verdict on it, its chapter, and a link to it.

    A verdict on the paper's own runs takes the place of those on stand-ins.
    """
    found = defaultdict(list)
    for result in results:
        for place, data in enumerate(result.data(VERDICT)):
            link = f"{{ref}}`{result.chapter.title} <{verdict_label(result.chapter, place)}>`"
            verdict = Verdict(**data)
            for key in LEDGER:
                if verdict.key in (key, key.rstrip("ab")):  # one that names no part is on both
                    found[key].append((verdict, result, link))
    for key, parts in found.items():
        found[key] = [part for part in parts if isinstance(part[1].chapter, PaperRuns)] or parts
    return found


def _notices(results: Results) -> str:
    notices = []
    if changed := [result for result in results if result.chapter.changes]:
        items = "".join(f"\n- {_link(result)}: {changed_values(result.chapter)}" for result in changed)
        text = f"This copy of the book was built with other values, and its verdicts follow them.\n{items}"
        notices.append(box("Not the paper's parameters", text, "attention"))
    if stale := [_link(result) for result in results if result.origin is Origin.COMMITTED]:
        text = f"These chapters were not recomputed, and show their committed outputs: {'; '.join(stale)}."
        notices.append(box("Not recomputed", text, "warning"))
    return "\n\n".join(notices)


def _verdicts(results: Results) -> str:
    """The ledger: a line for each claim, which unfolds to its evidence."""
    judgements, lines, tally = _judgements(results), [], Counter(dict.fromkeys(_BEST_FIRST, 0))
    hindsight = []
    for key, claim in LEDGER.items():
        parts = judgements[key]
        checks = [check for verdict, _, _ in parts for check in verdict.checks]
        pooled = Verdict(int(key.rstrip("ab")), "", "", checks)
        outcome = pooled.outcome if parts else "not judged"
        tally[outcome] += 1
        if late := [verdict for verdict, _, _ in parts if verdict.hindsight]:
            hindsight.append((outcome, all(verdict.fresh_seeds for verdict in late)))
        caveats = ""
        if any(result.chapter.changes for _, result, _ in parts):
            caveats += " [not the paper's parameters]{.caveat}"
        if any(result.origin is Origin.COMMITTED for _, result, _ in parts):
            caveats += " [not recomputed]{.caveat}"
        title = f"[**{key}.** {claim['short']}{caveats}]{{.says}} [{outcome}]{{.outcome .{style(pooled)}}}"
        published = f"**The paper** ({claim['where']}). {claim['says']} {claim['number']}"
        ours = [_evidence(verdict, link) for verdict, _, link in parts] or ["No notebook judges it."]
        body = "\n\n".join([":class-container: claim", published, *ours])
        lines.append(fence(body, f"{{dropdown}} {title}"))
    counts = ", ".join(f"**{number} {outcome}**" for outcome, number in tally.items() if number)
    opening = f"The {len(CLAIMS)} claims have {len(LEDGER)} parts in all: {counts}.{_hindsight(hindsight)}"
    return "\n\n".join([opening, *lines])


def _hindsight(late: list[tuple[str, bool]]) -> str:
    """From each part whose rule was set late: its outcome, and whether that comes from fresh seeds."""
    if not late:
        return ""
    judged = [is_fresh for outcome, is_fresh in late if outcome != "not checkable"]
    text = f" For {count(len(late), 'part')}, we set the rule after a result was known."
    if unchecked := len(late) - len(judged):
        text += f" Of these, {unchecked} cannot be checked."
    if judged:
        text += (
            f" Fresh seeds, which had no part in the rule, give the verdict on "
            f"{'all' if all(judged) else sum(judged)} of "
            f"{'the other' if unchecked else 'these'} {len(judged)}."
        )
    return text


def _evidence(verdict: Verdict, link: str) -> str:
    comparable = f"**How comparable.** {verdict.comparable}" if verdict.comparable else ""
    notes = ["its rule was set after a result was known"] * verdict.hindsight
    notes += ["the verdict comes from fresh seeds"] * verdict.fresh_seeds
    source = f"[→ {link} ({'; '.join(notes)})]{{.source}}" if notes else f"[→ {link}]{{.source}}"
    return "\n\n".join([f"**Ours.** {verdict.evidence}", interval_plots(verdict), comparable, source])


def _conclusions(results: Results) -> str:
    """Each chapter's answer in plain words. Notebooks from before `finding` had one give their whole text."""
    return "\n".join(
        f"1. {finding.get('answer', finding['text'])} → {_link(result)}"
        for result in results
        for finding in result.data(FINDING)[:1]
    )


def _findings(results: Results) -> str:
    return "\n\n".join(
        f"{_link(result)}\n: {' '.join(result.data(FINDING)[0]['text'].split())}"
        for result in results
        if result.data(FINDING)
    )


def _claims(results: Results) -> str:
    judgements, rows = _judgements(results), []
    for claim, published in LEDGER.items():
        links = "; ".join(link for _, _, link in judgements[claim])
        commands = dict.fromkeys(code(result.chapter.command) for _, result, _ in judgements[claim])
        rows.append((f"**{claim}.** {published['says']}", links, " ".join(commands)))
    return table(("Claim", "Judged in", "Rerun with"), rows, "commands")


def _paper_runs(result: Result | None) -> str:
    """Which recordings the verdicts on the calibration rest on."""
    if result and result.origin is not Origin.NONE:
        return f"This build judges claims 7 to 10 on the paper's own two recordings: {_link(result)}."
    why = f" ([why](/{PAGE}.md))" if result else ""
    return (
        f"This build has no results on the paper's own two recordings{why}. So claim 7 is judged on other "
        "recordings, and claims 8 to 10, which are about those two, cannot be checked."
    )


def _paper_runs_outcome(result: Result | None) -> str:
    if result and result.origin is not Origin.NONE:
        findings = [finding["text"] for finding in result.data(FINDING)]
        return box("Computed for this build", "\n\n".join([*findings, f"→ {_link(result)}"]), "finding")
    if not result or not result.remark:
        return box("Not computed for this build", "No notebook was run on the two recordings.", "warning")
    reason = fence(textwrap.fill(result.remark, 80, break_long_words=False, break_on_hyphens=False), "text")
    text = f"This build has no results on the two recordings, for this reason:\n\n{reason}"
    return box("Not computed for this build", text, "warning")


def _runs(results: Results) -> str:
    rows = []
    for result in results:
        seeds = {name: value for name, value in result.chapter.values.items() if "seed" in name}
        seconds = "" if result.seconds is None else f"{result.seconds:.0f}"
        rows.append((_link(result), result.origin.value, seconds, assignments(seeds)))
    return table(("Chapter", "Outputs", "Seconds", "Seeds"), rows)


def _data(results: Results) -> str:
    checksums = {name: digest for result in results for name, digest in result.checksums.items()}
    rows = [(code(name), code(digest)) for name, digest in sorted(checksums.items())]
    return table(("File", "SHA-256"), rows, "checksums")


def _versions(_: Results) -> str:
    machine = f"{platform.system()} ({platform.machine()}) with {cpu_count()} cores"
    when = f"Built on {datetime.now(UTC):%Y-%m-%d at %H:%M} UTC, on {machine}."
    return f"{when}\n\n{table(('Software', 'Version'), versions().items())}"


_PARTS: dict[str, Callable[[Results], str]] = {
    "notices": _notices,
    "verdicts": _verdicts,
    "conclusions": _conclusions,
    "findings": _findings,
    "claims": _claims,
    "runs": _runs,
    "data": _data,
    "versions": _versions,
    "live": lambda _: fence(live_model().html, "{raw} html"),
    "api": lambda _: api_reference(),
}
_ON_PAPER_RUNS: dict[str, Callable[[Result | None], str]] = {
    "paper_runs": _paper_runs,
    "paper_runs_outcome": _paper_runs_outcome,
}
