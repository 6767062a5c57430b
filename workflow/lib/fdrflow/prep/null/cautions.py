"""What the z-scores show that bears on the null model, in words for the report's first screen."""

import numpy as np

from fdrflow.compute.arrays import Vector
from fdrflow.messages.errors import listing
from fdrflow.messages.notices import Notice
from fdrflow.prep.null.choice import Choice, StudyDesign
from fdrflow.prep.null.trimming import FEWEST_ROWS, Trimmed
from fdrflow.prep.whitening import SINGULAR, correlation_of

INFLATED, DEFLATED = 1.1, 0.9  # the usual bounds on the genomic inflation factor
INFLATION_ERROR = 2.33  # over the root of the number of markers: its standard error under the null
IDENTICAL = 0.999
AMPLE_ROWS, AMPLE_ROWS_PER_CONDITION = 1000, 50
CONFOUNDED = 1.05  # a null variance that LD score regression widened this far is worth a warning


def of_inflation(
    choice: Choice, study: StudyDesign, names: np.ndarray, inflation: Vector, counts: Vector
) -> list[Notice]:
    chance = 3 * INFLATION_ERROR / np.sqrt(np.maximum(counts, 1))
    high, low = inflation > np.maximum(INFLATED, 1 + chance), inflation < np.minimum(DEFLATED, 1 - chance)
    labels = np.array([f"{name} {factor:.2f}" for name, factor in zip(names, inflation, strict=True)])
    warnings: list[Notice] = []
    if choice.intercept is not None:
        warnings += _of_confounding(choice, choice.intercept, names)
    elif high.any() and not (choice.model == "design" and study.mixed_model):
        effect = (
            "The null model widens to match, which guards the error rate but costs power if the cause is "
            "true signal. More PCs or a mixed model may remove the cause."
            if choice.model in ("robust", "empirical")
            else "The null model does not follow it: unless the cause is true signal, there will be too many "
            "false discoveries. `null_model: robust` guards against that."
        )
        causes = (
            "Related samples, population structure, batch effects or very many true effects do this."
            if study.variants or study.correlation is None
            else "Many true effects do this, and so do cell composition and batches, which `cell_reference` "
            "and `factors: auto` take out."
        )
        factors = listing(labels[high])
        text = f"The z-scores are inflated (genomic inflation factor: {factors}). {causes} {effect}"
        warnings.append(Notice("inflation", text))
    if low.any():
        effect = "The null model narrows to match." if choice.model == "empirical" else "This costs power."
        text = (
            f"The z-scores are deflated (genomic inflation factor: {listing(labels[low])}). Standard errors "
            f"that are too large, rare variants or genomic control applied twice do this. {effect}"
        )
        warnings.append(Notice("deflation", text))
    return warnings


def _of_confounding(choice: Choice, intercept: Vector, names: np.ndarray) -> list[Notice]:
    confounded = np.minimum(intercept, np.diag(choice.covariance)) > CONFOUNDED
    if not confounded.any():
        return []
    labels = (
        f"{name} {level:.2f}" for name, level in zip(names[confounded], intercept[confounded], strict=True)
    )
    text = (
        f"The z-scores are inflated by more than LD explains (LD score regression's intercept: "
        f"{listing(labels)}). Population structure or related samples do this, and in part so does strong "
        "polygenic signal. The null model widens to match, which costs power. "
        "More PCs or a mixed model may remove the cause."
    )
    return [Notice("confounding", text)]


def of_copies(names: np.ndarray, found: Trimmed) -> list[Notice]:
    correlation = correlation_of(found.covariance)
    pairs = [
        f"{names[i]} and {names[j]}" for i, j in np.argwhere(np.triu(np.abs(correlation) > IDENTICAL, 1))
    ]
    if pairs:
        text = (
            f"Some conditions have the same z-scores, up to sign and scale: {listing(pairs)}. Check whether "
            "a file or trait was given twice; the copy adds no evidence."
        )
        return [Notice("duplicate_conditions", text)]
    # Rows that repeat each other can be fewer than the conditions, and then span fewer directions anyway.
    if found.effective_rows is None and np.linalg.eigvalsh(correlation)[0] <= SINGULAR:
        text = "One condition's z-scores are a weighted sum of the others'. It adds no evidence to theirs."
        return [Notice("collinear_conditions", text)]
    return []


def of_repeats(choice: Choice, found: Trimmed, rows: int) -> list[Notice]:
    if found.effective_rows is None:
        return []
    effect = (
        "The null model does not allow for that, so joint tests may make too many false discoveries. "
        "`null_model: auto` does."
        if choice.model in ("theoretical", "given") and not choice.reason
        else "The null model is widened to allow for that, which costs power."
    )
    text = (
        f"The markers repeat each other, as variants in LD do: the {rows:,} tested are worth about "
        f"{float(f'{found.effective_rows:.2g}'):,.0f} independent ones, which is few for "
        f"{len(found.covariance)} conditions. {effect} Prune them, or give markers from more of the genome."
    )
    return [Notice("correlated_markers", text)]


def of_few_rows(names: np.ndarray, found: Trimmed, counts: Vector) -> list[Notice]:
    warnings: list[Notice] = []
    if not found.estimated.all():
        text = (
            f"Too few markers to estimate the null model of {listing(names[~found.estimated])} (it takes "
            f"{FEWEST_ROWS} z-scores that vary, and two markers per condition). They are taken as standard "
            "normal and uncorrelated; if conditions share samples, give `null_model` a covariance file."
        )
        warnings.append(Notice("null_not_estimated", text))
    rough = found.estimated & (counts < max(AMPLE_ROWS, AMPLE_ROWS_PER_CONDITION * len(names)))
    if rough.any():
        text = (
            f"The null model of {listing(names[rough])} rests on as few as {counts[rough].min():,.0f} "
            "markers, so it is rough and error rates may exceed the level. More markers, or a covariance "
            "file, would help."
        )
        warnings.append(Notice("few_null_markers", text))
    return warnings
