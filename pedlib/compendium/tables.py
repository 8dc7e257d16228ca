"""The parts of the prose pages that are computed. A page asks for one with `<!-- pedlib: NAME -->`."""

import platform
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from datetime import UTC, datetime

from joblib import cpu_count

from pedlib.compendium.inputs import versions
from pedlib.compendium.interval_plots import interval_plots
from pedlib.compendium.markdown import assignments, box, code, fence, table
from pedlib.compendium.outputs import Origin, Result
from pedlib.compendium.pages import changed_values, style, verdict_label
from pedlib.compendium.reference import api_reference
from pedlib.compendium.results import FINDING, VERDICT, Verdict
from pedlib.errors import InputError
from pedlib.paper import CLAIMS, LEDGER
from pedlib.plots.live import live_model

Results = Sequence[Result]
_BEST_FIRST = ("reproduced", "partly reproduced", "inconclusive", "not reproduced", "not checkable")


def fill(text: str, results: Results) -> str:
    """Replace each placeholder by the part that it names. Notebooks named after that limit it to them."""
    by_name = {result.chapter.name: result for result in results}

    def part(match: re.Match[str]) -> str:
        kind, *names = match[1].split()
        if kind not in _PARTS or not set(names) <= by_name.keys():
            raise InputError(
                f"Cannot fill in {match[0]}. Name one of the parts {', '.join(_PARTS)}, and then any of "
                f"the notebooks {', '.join(by_name)}."
            )
        return _PARTS[kind]([by_name[name] for name in names or by_name])

    return re.sub(r"^<!-- pedlib: (\w.*) -->$", part, text, flags=re.MULTILINE)


def _link(result: Result) -> str:
    return f"[](/notebooks/{result.chapter.name}.ipynb)"


def _judgements(results: Results) -> dict[str, list[tuple[Verdict, Result, str]]]:
    """By claim and part: each verdict on it, its chapter, and a link to it."""
    found = defaultdict(list)
    for result in results:
        for place, data in enumerate(result.data(VERDICT)):
            link = f"{{ref}}`{result.chapter.title} <{verdict_label(result.chapter, place)}>`"
            verdict = Verdict(**data)
            for key in LEDGER:
                if verdict.key in (key, key.rstrip("ab")):  # one that names no part is on both
                    found[key].append((verdict, result, link))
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
    for key, claim in LEDGER.items():
        parts = judgements[key]
        checks = [check for verdict, _, _ in parts for check in verdict.checks]
        pooled = Verdict(int(key.rstrip("ab")), "", "", checks)
        outcome = pooled.outcome if parts else "not judged"
        tally[outcome] += 1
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
    counts = ", ".join(f"**{count} {outcome}**" for outcome, count in tally.items() if count)
    return "\n\n".join([f"The {len(CLAIMS)} claims have {len(LEDGER)} parts in all: {counts}.", *lines])


def _evidence(verdict: Verdict, link: str) -> str:
    comparable = f"**How comparable.** {verdict.comparable}" if verdict.comparable else ""
    hindsight = " (its rule was set after a result was known)" if verdict.hindsight else ""
    source = f"[→ {link}{hindsight}]{{.source}}"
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
