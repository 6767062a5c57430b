"""The rule `mixed_model`: decide whether the cohort needs one, fit it, and say what was found."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fdrflow.compute.arrays import Indices, Mask, Vector
from fdrflow.compute.threads import map_blocks
from fdrflow.io.genotypes import Genotypes
from fdrflow.io.scratch.links import link
from fdrflow.kinds.contract import Account, Control
from fdrflow.kinds.gwas import cautions, mixed_cautions
from fdrflow.kinds.gwas.stored_model import StoredModel
from fdrflow.kinds.individual.cohort import Cohort
from fdrflow.kinds.pruning import read_pruned
from fdrflow.kinds.settings import GwasSettings, MixedModelSettings, fits_exactly
from fdrflow.markers.chromosomes import on_autosome, standard_names
from fdrflow.messages.errors import InputError
from fdrflow.prep.genotypes.relatedness import Relatives, evenly_spaced
from fdrflow.prep.mixed.controls import drawn_from
from fdrflow.prep.mixed.fit import fit_mixed_model
from fdrflow.prep.mixed.kinship import Kinship
from fdrflow.prep.mixed.markers import LOWEST_MAF, folds_of, model_markers
from fdrflow.prep.mixed.structure import STRUCTURED, possible_inflation
from fdrflow.prep.mixed.systems import NotConvergedError
from fdrflow.prep.null.trimming import MEDIAN_OF_ABS_NORMAL
from fdrflow.prep.regression import fit_covariates, regress

# The inflation factor of this many markers has a standard error of about 0.015.
_MOST_INFLATION_MARKERS = 25_000
_MEDIAN_CHI_SQUARE = MEDIAN_OF_ABS_NORMAL**2


def are_logistic(analysis: MixedModelSettings, cohort: Cohort) -> Mask:
    """Which traits get the logistic mixed model. It is an error if one can have none."""
    for name, outcome in zip(cohort.trait_names, cohort.outcomes, strict=True):
        if not outcome.mixed_model:
            raise InputError(
                f"{analysis.name}: {name} takes {outcome.name} regression, for which there is no mixed "
                "model. Set `mixed_model: false`, or analyse that trait apart."
            )
    return np.array([outcome.mixed_model == "logistic" for outcome in cohort.outcomes])


def fit(analysis: MixedModelSettings, prepared: Path, pruned: Sequence[Path], folder: Path) -> Account:
    """`folder` gets all that `prepared` has, so that the regression can read either, and the model if any."""
    link(prepared, folder)
    cohort, markers = Cohort.load(prepared), read_pruned(pruned)
    genotypes, account = Genotypes(prepared, cohort.indices), cohort.account
    rows, folds = _model_markers(markers, analysis.autosomes)
    fold = [folds[name] for name in markers["chrom"].take(rows).to_pylist()]
    kinship = Kinship(genotypes.read, rows, np.array(fold, int))

    if analysis.mixed_model != "auto" or _is_needed(kinship, account):
        if not len(rows):
            raise InputError(
                f"{analysis.name}: no autosomal marker with a frequency of at least {LOWEST_MAF} passes QC, "
                "so the mixed model cannot tell who is related. Add some, or set `mixed_model: false`."
            )
        exact, binary = fits_exactly(analysis.mixed_model, genotypes.samples), are_logistic(analysis, cohort)
        try:
            model = fit_mixed_model(kinship, cohort.traits, binary, cohort.covariates, exact=exact)
        except NotConvergedError as error:
            raise mixed_cautions.not_converged(analysis.name, error) from None
        StoredModel(model, folds).save(folder)

        tested = markers["reason"].is_null().to_numpy() & (
            markers["proxy"].to_numpy() == markers["row"].to_numpy()
        )
        plain = _plain_inflation(genotypes, cohort, np.flatnonzero(tested))
        mixed_cautions.describe(account, model, cohort.trait_names, plain)
        account.dependence = replace(
            account.dependence, mixed_model=True, correlation=model.correlation.tolist()
        )
    cohort.save(folder)
    return account


def draw_controls(analysis: GwasSettings, fitted: Path, controls: Iterable[Control], folder: Path) -> None:
    """`folder` gets all that `fitted` has, and the model of each negative control if there is a model."""
    link(fitted, folder)
    cohort = Cohort.load(fitted)
    if stored := StoredModel.load(fitted, Genotypes(fitted, cohort.indices)):
        for control in controls:
            try:
                drawn = drawn_from(stored.model, cohort.traits, control.seed)
            except NotConvergedError as error:
                raise mixed_cautions.not_converged(analysis.name, error) from None
            replace(stored, model=drawn).save(folder, control)


def _model_markers(markers: pa.Table, autosomes: int) -> tuple[Indices, dict[str, int]]:
    """The rows of the relationship matrix's markers, and each chromosome's fold, as the files spell it."""
    chrom = markers["chrom"]
    names = standard_names(pc.unique(chrom).to_pylist(), autosomes)
    usable = markers["reason"].is_null().to_numpy() & on_autosome(chrom, autosomes)
    usable &= np.abs(markers["eaf"].to_numpy() - 0.5) <= 0.5 - LOWEST_MAF
    # A marker of no known chromosome cannot be left out with its neighbours.
    unknown = pa.array([label for label, name in names.items() if name in ("", ".")], pa.string())
    placed = usable & ~pc.is_in(chrom, unknown).to_numpy()
    rows = model_markers(
        np.flatnonzero(placed if placed.any() else usable), np.flatnonzero(markers["independent"])
    )
    folds = folds_of([*dict.fromkeys(names[label] for label in pc.unique(chrom.take(rows)).to_pylist())])
    return rows, {label: folds[name] for label, name in names.items() if name in folds}


def _is_needed(kinship: Kinship, account: Account) -> bool:
    """Whether relatives or structure are found. The account gets the reason either way."""
    if not kinship.fold.any():
        account.understood.append(
            "No mixed model: one autosome is too few to look for relatives or structure"
        )
        return False
    if "relatives" in account.details and cautions.are_many(Relatives(**account.details["relatives"])):
        account.understood.append("A mixed model is used, because the samples are related")
        return True
    possible = possible_inflation(kinship)
    account.understood.append(
        "A mixed model is used, because relatives or populations among the samples could inflate the tests "
        f"up to {possible:.2f}-fold"
        if possible > STRUCTURED
        else "No mixed model: the samples show neither relatives nor populations"
    )
    return possible > STRUCTURED


def _plain_inflation(genotypes: Genotypes, cohort: Cohort, rows: Indices) -> Vector:
    """Each trait's genomic inflation factor without the model."""
    models = fit_covariates(cohort.traits, cohort.types, cohort.covariates)
    rows, size = evenly_spaced(rows, _MOST_INFLATION_MARKERS), genotypes.block_size
    blocks = (rows[start : start + size] for start in range(0, len(rows), size))
    z = np.concatenate([*map_blocks(lambda some: regress(models, genotypes.read(some)).z, blocks)])
    return np.nanmedian(z**2, axis=0) / _MEDIAN_CHI_SQUARE
