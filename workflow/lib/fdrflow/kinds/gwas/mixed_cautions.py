"""What a fitted mixed model shows, in figures and words for the report."""

from collections.abc import Sequence

import numpy as np

from fdrflow.compute.arrays import Vector
from fdrflow.compute.records import plain
from fdrflow.kinds.contract import Account
from fdrflow.kinds.gwas import cautions
from fdrflow.messages.errors import InputError, listing
from fdrflow.prep.genotypes.relatedness import FEWEST_MARKERS
from fdrflow.prep.mixed.model import MixedModel
from fdrflow.prep.mixed.reml import MOST_BINARY_HERITABILITY, MOST_HERITABILITY
from fdrflow.prep.mixed.systems import NotConvergedError

# A heritability within this of its upper limit is said to be near it.
_NEAR_LIMIT = 0.04


def describe(account: Account, model: MixedModel, traits: Sequence[str], plain_inflation: Vector) -> None:
    kinship, names = model.kinship, np.array(traits, object)
    fit, left_out = "exact" if model.exact else "iterative", len(kinship.folds) > 1
    columns = zip(traits, model.heritability, model.heritability_se, plain_inflation, strict=True)
    by_trait = {
        name: {"heritability": share, "heritability_se": se, "inflation_without": inflation}
        for name, share, se, inflation in columns
    }
    account.details["mixed_model"] = plain(
        {"fit": fit, "markers": len(kinship.rows), "chromosomes_left_out": left_out, "traits": by_trait}
    )
    account.understood.append(
        f"Mixed model: an {fit} fit, with relationships from {len(kinship.rows):,} markers"
    )
    if len(none := names[model.heritability == 0]):
        account.understood.append(
            f"The heritability of {listing(none)} is estimated as 0, so the mixed model changes little or "
            "nothing there"
        )

    _reword_relatives(account)
    if not left_out:
        account.warn(
            "one_chromosome",
            "The markers lie on one chromosome, so the mixed model cannot leave the tested one out. It keeps "
            "it in, which weakens real effects, and one chromosome tells relatives only roughly. Give the "
            "genotypes of the whole genome.",
        )
    elif (fewest := kinship.kept.min()) < FEWEST_MARKERS:
        account.warn(
            "few_kinship_markers",
            f"With a chromosome left out, the mixed model has as few as {fewest:,} markers to tell who is "
            "related, and may allow for relatives only in part. Give the genotypes of the whole genome.",
        )
    limit = np.where(model.binary, MOST_BINARY_HERITABILITY, MOST_HERITABILITY)
    if len(high := names[model.heritability > limit - _NEAR_LIMIT]):
        account.warn(
            "heritability_at_limit",
            f"The heritability of {listing(high)} is at or near the most that the mixed model allows "
            f"({MOST_HERITABILITY}, or {MOST_BINARY_HERITABILITY} for a binary trait). That can be so for "
            "the means of inbred lines. Otherwise look for samples entered twice, or for a trait that was "
            "measured once per family or computed from the genotypes.",
        )


def _reword_relatives(account: Account) -> None:
    """The warnings of `pca` speak of the plain regression."""
    account.withdraw(cautions.RELATED, cautions.DUPLICATED)
    if duplicated := account.details.get("relatives", {}).get("duplicated"):
        account.warn(
            "identical_twins",
            f"{duplicated:,} samples have nearly the same genotypes as another. The mixed model "
            "takes them for identical twins or clones, each with measurements of its own. If one individual "
            "was entered twice, keep one of each.",
        )


def not_converged(analysis: str, error: NotConvergedError) -> InputError:
    return InputError(
        f"{analysis}: the mixed model could not be fitted, because {error}. That happens when the genotypes "
        "all but decide a trait. Remove duplicated samples, set `pcs: 10` if the samples come from very "
        "different populations, or set `mixed_model: false`."
    )
