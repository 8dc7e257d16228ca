"""A verdict says whether its rule came after a result, and whether its seeds had a part in that rule."""

import pytest

from pedlib.compendium.results import VERDICT, Verdict


@pytest.mark.parametrize("hindsight", [False, True])
@pytest.mark.parametrize("fresh_seeds", [False, True])
def test_the_rule_carries_its_notices_and_keeps_them_when_stored(hindsight, fresh_seeds):
    verdict = Verdict(2, "A rule.", "Evidence.", [True], hindsight=hindsight, fresh_seeds=fresh_seeds)
    rule = verdict.paragraphs()[1]
    assert ("after a result was known" in rule) == hindsight
    assert ("fresh seeds" in rule) == fresh_seeds
    assert Verdict(**verdict._repr_mimebundle_()[VERDICT]) == verdict


def test_a_verdict_stored_without_a_word_on_its_seeds_claims_no_fresh_ones():
    stored = {"claim": 2, "rule": "A rule.", "evidence": "Evidence.", "checks": [True], "hindsight": True}
    assert not Verdict(**stored).fresh_seeds
