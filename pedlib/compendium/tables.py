"""The parts of the prose pages that are computed. A page asks for one with `<!-- pedlib: NAME -->`."""

import platform
import re
import textwrap
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from typing import NamedTuple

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


class _Judgement(NamedTuple):
    verdict: Verdict
    result: Result  # of the chapter that gives it
    link: str  # to its box in that chapter


class _LateRule(NamedTuple):
    """A part of a claim whose rule was set after a result was known."""

    is_checkable: bool
    has_fresh_seeds: bool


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
        if kind in _ON_PAPER_RUNS:
            on_paper_runs = next((result for result in results if _is_on_paper_runs(result)), None)
            return _ON_PAPER_RUNS[kind](on_paper_runs)
        chosen = [by_name[name] for name in names or by_name]
        return _PARTS[kind]([result for result in chosen if result.origin is not Origin.NONE])

    return re.sub(r"^<!-- pedlib: (\w.*) -->$", part, text, flags=re.MULTILINE)


def _link(result: Result) -> str:
    return f"[](/notebooks/{result.chapter.name}.ipynb)"


def _is_on_paper_runs(result: Result) -> bool:
    return isinstance(result.chapter, PaperRuns)


def _judgements(results: Results) -> dict[str, list[_Judgement]]:
    """The verdicts, by claim and part.

    A verdict on the paper's own runs takes the place of those on stand-ins.
    """
    found = defaultdict(list)
    for result in results:
        for place, data in enumerate(result.data(VERDICT)):
            link = f"{{ref}}`{result.chapter.title} <{verdict_label(result.chapter, place)}>`"
            verdict = Verdict(**data)
            for key in LEDGER:
                if verdict.key in (key, key.rstrip("ab")):  # one that names no part is on both
                    found[key].append(_Judgement(verdict, result, link))
    for key, judgements in found.items():
        on_paper_runs = [each for each in judgements if _is_on_paper_runs(each.result)]
        found[key] = on_paper_runs or judgements
    return found


def _notices(results: Results) -> str:
    notices = []
    changed = [result for result in results if result.chapter.changes]
    if changed:
        items = "".join(f"\n- {_link(result)}: {changed_values(result.chapter)}" for result in changed)
        text = f"This copy of the book was built with other values, and its verdicts follow them.\n{items}"
        notices.append(box("Not the paper's parameters", text, "attention"))
    stale = [_link(result) for result in results if result.origin is Origin.COMMITTED]
    if stale:
        text = f"These chapters were not recomputed, and show their committed outputs: {'; '.join(stale)}."
        notices.append(box("Not recomputed", text, "warning"))
    return "\n\n".join(notices)


def _verdicts(results: Results) -> str:
    """The ledger: a line for each claim, which unfolds to its evidence."""
    by_claim = _judgements(results)
    tally = Counter(dict.fromkeys(_BEST_FIRST, 0))
    late_rules = []
    lines = []
    for key, claim in LEDGER.items():
        judgements = by_claim[key]
        checks = [check for each in judgements for check in each.verdict.checks]
        pooled = Verdict(claim=int(key.rstrip("ab")), rule="", evidence="", checks=checks)
        outcome = pooled.outcome if judgements else "not judged"
        tally[outcome] += 1
        late = [each.verdict for each in judgements if each.verdict.hindsight]
        if late:
            has_fresh_seeds = all(verdict.fresh_seeds for verdict in late)
            late_rules.append(_LateRule(is_checkable=bool(checks), has_fresh_seeds=has_fresh_seeds))
        says = f"**{key}.** {claim['short']}{_caveats(judgements)}"
        title = f"[{says}]{{.says}} [{outcome}]{{.outcome .{style(pooled)}}}"
        published = f"**The paper** ({claim['where']}). {claim['says']} {claim['number']}"
        ours = [_evidence(each.verdict, each.link) for each in judgements] or ["No notebook judges it."]
        body = "\n\n".join([":class-container: claim", published, *ours])
        lines.append(fence(body, f"{{dropdown}} {title}"))
    counts = ", ".join(f"**{number} {outcome}**" for outcome, number in tally.items() if number)
    opening = f"The {len(CLAIMS)} claims have {len(LEDGER)} parts in all: {counts}.{_hindsight(late_rules)}"
    return "\n\n".join([opening, *lines])


def _caveats(judgements: list[_Judgement]) -> str:
    caveats = ""
    if any(each.result.chapter.changes for each in judgements):
        caveats += " [not the paper's parameters]{.caveat}"
    if any(each.result.origin is Origin.COMMITTED for each in judgements):
        caveats += " [not recomputed]{.caveat}"
    return caveats


def _hindsight(late_rules: list[_LateRule]) -> str:
    """Says how many rules were set late, and how many of those were judged on fresh seeds."""
    if not late_rules:
        return ""
    judged = [rule for rule in late_rules if rule.is_checkable]
    unchecked = len(late_rules) - len(judged)
    text = f" For {count(len(late_rules), 'part')}, we set the rule after a result was known."
    if unchecked:
        text += f" Of these, {unchecked} cannot be checked."
    if judged:
        fresh = sum(rule.has_fresh_seeds for rule in judged)
        how_many = "all" if fresh == len(judged) else fresh
        which = "the other" if unchecked else "these"
        text += " Fresh seeds, which had no part in the rule,"
        text += f" give the verdict on {how_many} of {which} {len(judged)}."
    return text


def _evidence(verdict: Verdict, link: str) -> str:
    comparable = f"**How comparable.** {verdict.comparable}" if verdict.comparable else ""
    notes = []
    if verdict.hindsight:
        notes.append("its rule was set after a result was known")
    if verdict.fresh_seeds:
        notes.append("the verdict comes from fresh seeds")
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
        f"{_link(result)}\n: {' '.join(finding['text'].split())}"
        for result in results
        for finding in result.data(FINDING)[:1]
    )


def _claims(results: Results) -> str:
    by_claim = _judgements(results)
    rows = []
    for claim, published in LEDGER.items():
        links = "; ".join(each.link for each in by_claim[claim])
        commands = dict.fromkeys(code(each.result.chapter.command) for each in by_claim[claim])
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
