"""What the user must know about the LD that signals were found with."""

from collections.abc import Iterator, Sequence

from fdrflow.messages.notices import Notice
from fdrflow.peaks.found import Agreement, Found

_ONE_PER_REGION = "its LD was not used to tell signals apart, and each region has one signal at most"


def panel_warnings(agreement: Agreement | None, *, signed: bool = True) -> Iterator[Notice]:
    if not signed:
        text = f"p-values without signs cannot be conditioned on an LD reference. So {_ONE_PER_REGION}."
        yield Notice("unsigned_scores", text)
    elif agreement is not None and agreement.contradicted:
        yield Notice(
            "panel_contradicted",
            f"The LD reference contradicts the z-scores: in {agreement.pairs:,} pairs of neighbours that it "
            f"correlates at {agreement.expected:.2f}, they correlate at {agreement.observed:.2f}. It may be "
            f"of another ancestry, or alleles may be flipped. So {_ONE_PER_REGION}. Check the effect "
            "alleles, and use a reference that matches the study.",
        )


def flip_warnings(found: Sequence[Found]) -> Iterator[Notice]:
    if flipped := {
        number for each in found for number in each.suggestive.number[each.suggestive.flipped].tolist()
    }:
        yield Notice(
            "flipped_hits",
            f"The LD reference contradicts the z-scores of {len(flipped):,} top hit(s): they fit a stronger "
            "neighbour only with the sign reversed, and were read that way. Check the effect alleles.",
        )
