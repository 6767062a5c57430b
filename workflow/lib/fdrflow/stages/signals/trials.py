"""Error rate and coverage, with causal variants planted in the study's own genotypes or in its panel."""

from dataclasses import replace
from typing import Any

import numpy as np

from fdrflow.compute.arrays import Indices, Matrix
from fdrflow.kinds.contract import Shard
from fdrflow.messages.progress import progress
from fdrflow.methods.catalogue import CATALOGUE
from fdrflow.peaks.inputs import Genome, Markers
from fdrflow.peaks.ld import Linkage
from fdrflow.peaks.links import STANDS_OUT
from fdrflow.peaks.null_genomes import square_root
from fdrflow.peaks.pipeline import ranked_by, reported
from fdrflow.peaks.truth import accuracy, lead_accuracy
from fdrflow.peaks.usual_ld import NEAR
from fdrflow.prep.loci import chromosome_and_position
from fdrflow.simulate.causal import CausalVariants, draw_causal
from fdrflow.stages.replicates import Draw, replicates_in, seed_for
from fdrflow.stages.settings import SignalTrialSettings
from fdrflow.stages.signals.genome import StoredGenome
from fdrflow.stages.signals.scanning import scan_part

_BASES_PER_CAUSAL, _FEWEST_CAUSAL, _MARKERS_PER_CAUSAL, _SIZE_SD = 2_000_000, 20, 50, 5.0


def run_trials(settings: SignalTrialSettings, stored: StoredGenome, batch: Shard) -> list[dict[str, Any]]:
    """One record per replicate. The markers keep their errors, annotations and missing cells."""
    genome = stored.genome
    if not len(genome.linked):
        return []
    markers = genome.markers(_stretches(genome, settings.markers))
    markers = replace(markers, number=np.arange(len(markers)), n=None)
    chromosomes = markers.by_chromosome()
    covered = sum(int(np.ptp(each.coordinate)) for each in chromosomes)
    count = max(
        min(max(covered // _BASES_PER_CAUSAL, _FEWEST_CAUSAL), len(markers) // _MARKERS_PER_CAUSAL), 1
    )
    conditions, correlation = len(genome.correlation), genome.correlation
    patterns = np.vstack([np.eye(conditions), np.full((conditions, conditions), conditions**-0.25)])
    methods = [CATALOGUE[name] for name in settings.methods if CATALOGUE[name].has_signals]
    description = (
        f"{count:,} of {len(markers):,} markers were made causal, with effects of about {_SIZE_SD:g} "
        f"standard errors{': half of them in one condition, and half in all' * (conditions > 1)}. The other "
        f"z-scores followed from the LD of {'the reference' if stored.external else 'your genotypes'}."
    )

    def trial(replicate: int) -> dict[str, Any]:
        seed = seed_for(settings, replicate, Draw.CAUSAL_VARIANTS)
        rng = np.random.default_rng(seed)
        causal = draw_causal(rng, len(markers), count, _SIZE_SD, patterns)
        z = np.vstack(
            [_planted(rng, each, genome.linkage(each.where), causal, correlation) for each in chromosomes]
        )
        z = np.where(np.isnan(markers.z), np.nan, z if genome.signed else np.abs(z))
        planted = Genome.of(
            replace(markers, z=z, raw=z),
            linkage=genome.linkage,
            correlation=correlation,
            signed=genome.signed,
        )
        scanned, rates = scan_part(replace(settings, seed=seed), planted, Shard(0, 1)), {}
        for method in methods:
            ranked = ranked_by(method, planted, scanned.survey, scanned.found, dependence=settings.dependence)
            signals = reported(
                method, planted, scanned.survey, ranked, fdr=settings.fdr, coverage=settings.coverage
            )
            rates[method.name] = accuracy(planted, signals, causal, method.test).rates()
        usual = lead_accuracy(planted, scanned.found[0].stepwise, causal.rows)
        return {"description": description, "methods": rates, "genome_wide": usual.rates()}

    replicates = replicates_in(settings, batch)
    return list(progress(map(trial, replicates), "Calibrating signals", len(replicates)))


def _stretches(genome: Genome, most: int) -> Indices:
    """At most about `most` markers: the middle of each chromosome, so that the LD is as dense as it is."""
    codes = chromosome_and_position(genome.linked_coordinates)[0]
    spare = max(1 - most / len(codes), 0) / 2
    chromosomes = np.split(genome.linked, 1 + np.flatnonzero(np.diff(codes)))
    return np.concatenate(
        [rows[int(spare * len(rows)) : len(rows) - int(spare * len(rows))] for rows in chromosomes]
    )


def _planted(
    rng: np.random.Generator, markers: Markers, linkage: Linkage, causal: CausalVariants, correlation: Matrix
) -> Matrix:
    """One chromosome's z-scores: X'E, plus each causal variant's effect times its correlation with them."""
    ld, here = linkage.real, (causal.rows >= markers.number[0]) & (causal.rows <= markers.number[-1])
    sources, effects = markers.take(causal.rows[here] - markers.number[0]), causal.effects[here]
    genotypes = ld.vectors(sources.ld_row)
    noise = (rng.standard_normal((ld.people, len(correlation))) @ square_root(correlation)).astype(np.float32)
    blocks = []
    for start in range(0, len(markers), ld.block_size):
        block = markers.take(slice(start, start + ld.block_size))
        vectors = ld.vectors(block.ld_row)
        r = vectors @ genotypes.T
        if linkage.external:  # the study does not share the panel's chance correlations
            r *= (np.abs(block.coordinate[:, None] - sources.coordinate) <= NEAR) | (
                r**2 > STANDS_OUT**2 * ld.error
            )
        blocks.append(vectors @ noise + r @ effects)
    # In the study's own people, the causal variants add to each trait's variance.
    added = 0 if linkage.external else np.mean((genotypes.T @ effects) ** 2, axis=0)
    return np.vstack(blocks) / np.sqrt(1 + added)
