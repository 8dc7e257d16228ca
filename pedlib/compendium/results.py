"""What a notebook tells the book: its finding, and its verdicts on the paper's claims."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from IPython.display import display

from pedlib.errors import InputError
from pedlib.paper import CLAIMS

# Both travel as output data and not as metadata, because validation compares only the data.
FINDING = "application/vnd.pedlib.finding+json"
VERDICT = "application/vnd.pedlib.verdict+json"


def finding(text: str) -> None:
    """Display a computed Markdown sentence, which the book lifts to the top of its chapter."""
    display({"text/markdown": text, "text/plain": text, FINDING: {"text": text}}, raw=True)


@dataclass(frozen=True)
class Verdict:
    """A measured verdict on one of the paper's claims. As a cell's value it reaches the front page.

    Where several notebooks judge one claim, the front page pools their checks.

    Args:
        claim: The claim's number in :data:`pedlib.paper.CLAIMS`.
        rule: What must hold for the claim to count as reproduced, in Markdown.
        evidence: What was measured, in Markdown.
        checks: Whether each part of the rule holds. Leave it empty if the claim cannot be checked.
    """

    claim: int
    rule: str
    evidence: str
    checks: Sequence[bool]

    def __post_init__(self) -> None:
        if self.claim not in CLAIMS:
            raise InputError(f"claim must be a number from 1 to {len(CLAIMS)}, not {self.claim!r}.")
        checks = tuple(self.checks)
        if any(check not in (True, False) for check in checks):
            raise InputError(f"checks must each be True or False, not {checks!r}.")
        object.__setattr__(self, "claim", int(self.claim))
        object.__setattr__(self, "checks", tuple(map(bool, checks)))

    @property
    def outcome(self) -> str:
        """Reproduced if every check holds, partly if some do, not if none does."""
        if not self.checks:
            return "not checkable"
        if all(self.checks):
            return "reproduced"
        return "partly reproduced" if any(self.checks) else "not reproduced"

    def __repr__(self) -> str:
        return f"Claim {self.claim}: {self.outcome}. {self.evidence}"

    def _repr_mimebundle_(self, **_: object) -> dict[str, Any]:
        markdown = (
            f"**Claim {self.claim}: {self.outcome}.** *{CLAIMS[self.claim]}*\n\n"
            f"**Rule.** {self.rule}\n\n**Evidence.** {self.evidence}"
        )
        return {"text/markdown": markdown, VERDICT: asdict(self) | {"checks": list(self.checks)}}
