"""python -m benchmarks.mixed: the mixed model's error rate and power among relatives, beside ten PCs.

Traits are simulated from the odd chromosomes only, so that every marker of an even one is null. All
replicates are fitted as the traits of one model.
"""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from scipy import special

from benchmarks.mice import LEAST_MAF, Mice
from benchmarks.mosaics import stored_cohort
from benchmarks.tables import bold_if, save_table
from fdrflow.compute import threads
from fdrflow.compute.arrays import Indices, Matrix, Vector
from fdrflow.markers import calls
from fdrflow.methods.bonus.description import BONUS
from fdrflow.peaks.inputs import JOINT, Genome, Markers
from fdrflow.peaks.ld import Linkage, linkage_of
from fdrflow.peaks.pipeline import ranked_by, reported, scan_rows
from fdrflow.peaks.result import Signals
from fdrflow.peaks.survey import survey
from fdrflow.prep.genotypes.ld import prune
from fdrflow.prep.genotypes.pca import principal_components
from fdrflow.prep.loci import chromosome_and_position, coordinates_of
from fdrflow.prep.mixed.association import FoldTests
from fdrflow.prep.mixed.fit import fit_mixed_model
from fdrflow.prep.mixed.kinship import Kinship
from fdrflow.prep.mixed.markers import model_markers
from fdrflow.prep.null_model import fit_null_model
from fdrflow.prep.outcomes import guessed_type
from fdrflow.prep.regression import fit_covariates, regress
from fdrflow.prep.whitening import correlation_of
from fdrflow.simulate import draw_causal, matched_causal, planted_traits

LEVEL, MOST_CHI_SQUARE, CASES, TRAITS, PCS = 0.05, 1.05, 0.05, 4, 10
EFFECT_SD = 7  # in units of z
POPULATION_SHIFT = 0.3  # of every trait's mean, from the environment
TAIL = 0.001
COLUMNS = [
    "Traits",
    "Analysis",
    "Null chi-square",
    "Null p < 0.001, per 1,000",
    "FDP over signals",
    "Signals on even chromosomes",
    "True signals",
    "Sets that hold a causal variant",
]


@dataclass(frozen=True, kw_only=True)
class Cohort:
    dosages: np.ndarray
    chrom: Indices
    pos: Indices
    population: Indices
    causal: int
    exact: bool
    panel: np.ndarray | None = None  # the dosages of 500 others


@dataclass(frozen=True)
class Analysis:
    """Of all replicates' traits."""

    z: Matrix
    binary: bool
    null_covariance: Callable[[slice], Matrix]  # of one replicate's traits
    linkage: Callable[[int], Linkage]  # of a chromosome


class Study:
    """A cohort, prepared once for all replicates."""

    def __init__(self, cohort: Cohort) -> None:
        self.cohort, self.rows = cohort, np.arange(len(cohort.pos))
        blocks = np.array_split(cohort.dosages, len(self.rows) // 1024 + 1)
        self.genotypes = calls.stacked([calls.packed(block.astype(np.float32)) for block in blocks])
        self.pruned = self.rows[prune(self.read, self.rows, cohort.chrom, cohort.pos) == self.rows]
        self.intercept = np.ones((self.genotypes.shape[1], 1))
        self.pcs = principal_components(self.read, self.pruned, PCS)[0]

    def read(self, rows: Indices) -> calls.GenotypeBlock:
        return self.genotypes[rows]

    def mixed(self, traits: Matrix, binary: bool) -> Analysis:
        names, fold = np.unique(self.cohort.chrom, return_inverse=True)
        rows = model_markers(self.rows, self.pruned)
        kinship, kinds = Kinship(self.read, rows, 1 + fold[rows]), np.full(traits.shape[1], binary)
        model = fit_mixed_model(kinship, traits, kinds, self.intercept, exact=self.cohort.exact)
        z = [
            FoldTests.of(model, 1 + each).regress(self.genotypes[fold == each]).z
            for each in range(len(names))
        ]
        return Analysis(
            np.vstack(z),
            binary,
            lambda own: model.correlation[own, own],
            cache(
                lambda chrom: self._linkage(
                    adjust=model.typical_whitening(1 + int(names.searchsorted(chrom)))
                )
            ),
        )

    def with_pcs(self, traits: Matrix, binary: bool) -> Analysis:
        """The null is the robust one, which `auto` takes for relatives that no model allows for."""
        fits = fit_covariates(
            traits, [guessed_type(two_groups=binary)] * traits.shape[1], np.hstack([self.intercept, self.pcs])
        )
        z = np.vstack([regress(fits, self.read(some)).z for some in np.array_split(self.rows, 50)])
        linkage, names = self._linkage(covariates=self.pcs), [*"abcd"]
        return Analysis(
            z,
            binary,
            lambda own: fit_null_model(z[self.pruned, own], "robust", conditions=names).covariance,
            lambda _: linkage,
        )

    def _linkage(self, **adjustment: Any) -> Linkage:
        def reader(people: Indices) -> Callable[[Indices], calls.GenotypeBlock]:
            select = calls.Selection(people)
            return lambda rows: select(self.read(rows))

        return linkage_of(reader, *self.genotypes.shape, held_cells=1 << 26, **adjustment)

    def with_panel(self, analysis: Analysis, panel: np.ndarray) -> Analysis:
        """As summary statistics."""
        linkage = linkage_of(lambda _: panel.__getitem__, *panel.shape, external=True)
        return replace(analysis, linkage=lambda _: linkage)

    def signals(self, analysis: Analysis, own: slice, seed: int) -> Signals:
        """BONuS's signals in one replicate."""
        covariance, chrom = analysis.null_covariance(own), self.cohort.chrom
        z, correlation = analysis.z[:, own], correlation_of(covariance)
        sd, coordinate = np.sqrt(covariance.diagonal()), coordinates_of(chrom, self.cohort.pos)
        genome = Genome.of(
            Markers(number=self.rows, ld_row=self.rows, coordinate=coordinate, z=z / sd, raw=z),
            linkage=lambda at: analysis.linkage(
                chromosome_and_position(np.array([at or coordinate[0]]))[0][0]
            ),
            correlation=correlation,
            null_sd=sd,
            df=np.inf
            if analysis.binary or analysis.linkage(chrom[0]).external
            else self.genotypes.shape[1] - 2,
        )
        plan = survey(genome, [JOINT], fdr=LEVEL, seed=seed)
        ranked = ranked_by(BONUS, genome, plan, scan_rows(genome, plan, genome.placed))
        return reported(BONUS, genome, plan, ranked, fdr=LEVEL, coverage=0.95)


def mice() -> Cohort:
    read = Mice.read()
    return Cohort(
        dosages=read.dosages,
        chrom=read.chrom,
        pos=read.bim[3].to_numpy(),
        population=np.zeros(len(read.sheet), int),
        causal=40,
        exact=True,
        panel=read.others[:, :500],
    )


def sibships() -> Cohort:
    mosaics = stored_cohort(people=4000, sibship=4, fst=0.01).cohort
    passed = np.abs(mosaics.dosages.mean(axis=1) / 2 - 0.5) <= 0.5 - LEAST_MAF
    passed &= np.ptp(mosaics.dosages, axis=1) > 0
    return Cohort(
        dosages=mosaics.dosages[passed],
        chrom=mosaics.chrom[passed],
        pos=mosaics.pos[passed],
        population=mosaics.population,
        causal=150,
        exact=False,
    )


COHORTS = {"mice": mice, "sibships": sibships}


def measure(study: Study, binary: bool, replicates: int) -> Iterator[list[str]]:
    cohort, rng = study.cohort, np.random.default_rng(1)
    odd = cohort.chrom % 2 == 1
    causal = [draw_causal(rng, study.rows[odd], cohort.causal, EFFECT_SD) for _ in range(replicates)]
    traits = np.hstack([planted_traits(rng, cohort.dosages, each) for each in causal])
    traits += POPULATION_SHIFT * cohort.population[:, None]
    if binary:
        traits = 1.0 * (traits > np.quantile(traits, 1 - CASES, axis=0))

    analyses = {f"{PCS} PCs": study.with_pcs(traits, binary), "Mixed model": study.mixed(traits, binary)}
    if cohort.panel is not None:
        analyses["Mixed model, panel of 500"] = study.with_panel(analyses["Mixed model"], cohort.panel)
    rival = None
    for name, analysis in analyses.items():
        counts, judged = [], rival is not None
        for number, planted in enumerate(causal):
            found = study.signals(analysis, slice(number * TRAITS, (number + 1) * TRAITS), number)
            leads, holding = (
                found.lead,
                np.unique(found.sets.signal[np.isin(found.sets.marker, planted.rows)]),
            )
            true = np.sum(matched_causal(cohort.dosages, cohort.chrom, leads, planted.rows) >= 0)
            counts.append(
                (
                    true,
                    (len(leads) - true) / max(len(leads), 1),
                    np.sum(~odd[leads]),
                    len(holding),
                    len(leads),
                )
            )
        true, fdp, on_even, held, sets = np.array(counts, float).T
        share = held.sum() / max(sets.sum(), 1)
        null = analysis.z[~odd].reshape(-1, replicates, TRAITS)
        chi_square = np.mean(null**2, axis=(0, 2))
        yield [
            "5% cases" if binary else "Quantitative",
            name,
            bold_if(_mean(chi_square), judged and chi_square.mean() > MOST_CHI_SQUARE),
            f"{np.mean(2 * special.ndtr(-np.abs(null)) < TAIL) / TAIL:.2f}",
            bold_if(_mean(fdp), judged and fdp.mean() > LEVEL + 2 * _error(fdp)),
            f"{on_even.mean():.2f}",
            bold_if(f"{true.mean():.1f}", judged and true.mean() < rival),
            bold_if(f"{share:.0%}", judged and share < 0.9),
        ]
        rival = rival if judged else true.mean()


def _error(values: Vector) -> float:
    return values.std(ddof=1) / np.sqrt(len(values))


def _mean(values: Vector) -> str:
    return f"{values.mean():.3f} ({_error(values):.3f})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cohorts", nargs="*", default=[*COHORTS], help=" or ".join(COHORTS))
    parser.add_argument("--replicates", type=int, default=16)
    options = parser.parse_args()
    threads.use(1)
    for name in options.cohorts:
        study = Study(COHORTS[name]())
        rows = [row for binary in (False, True) for row in measure(study, binary, options.replicates)]
        save_table(f"mixed_{name}", COLUMNS, rows)


if __name__ == "__main__":
    main()
