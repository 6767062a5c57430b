"""The error rate over signals, with causal variants planted in the study's own genotypes or in its panel."""

from dataclasses import replace
from typing import Any

import numpy as np

from fdrflow.compute.arrays import Indices, Matrix
from fdrflow.kinds.contract import Shard
from fdrflow.messages.progress import progress
from fdrflow.methods.catalogue import CATALOGUE
from fdrflow.methods.scores import Scores
from fdrflow.peaks.found import Found
from fdrflow.peaks.inputs import Markers, Scorer
from fdrflow.peaks.ld import LD, Linkage
from fdrflow.peaks.null_genomes import square_root
from fdrflow.peaks.procedure import by_chromosome, scorers_of, selections
from fdrflow.peaks.scan import scan
from fdrflow.peaks.selection import Selected, select
from fdrflow.peaks.survey import sample_rows, survey
from fdrflow.prep.loci import chromosome_and_position
from fdrflow.simulate.causal import CausalVariants, draw_causal, one_to_one, right_signs
from fdrflow.stages.method import run_configured
from fdrflow.stages.replicates import Draw, replicates_in, seed_for
from fdrflow.stages.scores import dependence_in
from fdrflow.stages.settings import SignalTrialSettings
from fdrflow.stages.signals.genome import Genome

_BASES_PER_CAUSAL, _FEWEST_CAUSAL, _MARKERS_PER_CAUSAL, _SIZE_SD = 2_000_000, 20, 50, 5.0
# A correlation within this many standard errors of 0 is the sample's chance, and carries no effect.
_CHANCE = 3


def run_trials(settings: SignalTrialSettings, genome: Genome, batch: Shard) -> list[dict[str, Any]]:
    """One record per replicate. The markers keep their errors, annotations and missing cells."""
    if not len(genome.linked):
        return []
    markers = genome.markers(_stretches(genome, settings.markers))
    tested = np.isin(markers.number, genome.effects.tested)
    markers = replace(markers, number=np.arange(len(markers)))
    chromosomes = by_chromosome(markers)
    covered = sum(int(np.ptp(each.coordinate)) for each in chromosomes)
    count = max(
        min(max(covered // _BASES_PER_CAUSAL, _FEWEST_CAUSAL), len(markers) // _MARKERS_PER_CAUSAL), 1
    )
    conditions, correlation = len(genome.effects.conditions), genome.null.correlation
    patterns = np.vstack([np.eye(conditions), np.full((conditions, conditions), conditions**-0.25)])
    description = (
        f"{count:,} of {len(markers):,} markers were made causal, with effects of about {_SIZE_SD:g} "
        f"standard errors{': half of them in one condition, and half in all' * (conditions > 1)}. The other "
        f"z-scores followed from the LD of {'the reference' if genome.external else 'your genotypes'}."
    )

    def trial(replicate: int) -> dict[str, Any]:
        seed = seed_for(settings, replicate, Draw.CAUSAL_VARIANTS)
        rng = np.random.default_rng(seed)
        causal = draw_causal(rng, len(markers), count, _SIZE_SD, patterns)
        z = np.vstack(
            [
                _planted(rng, each, genome.linkage(each.coordinate[0]).real, causal, correlation)
                for each in chromosomes
            ]
        )
        z = np.where(np.isnan(markers.z), np.nan, z if genome.effects.signed else np.abs(z))
        data = replace(markers, z=z, top=np.abs(z))
        named = _fitted(replace(settings, seed=seed), genome, data.take(tested))
        plan = survey(
            data.take(sample_rows(len(data))),
            len(data),
            [scorer for _, scorer in named],
            genome.linkage(),
            correlation=correlation,
            fdr=settings.fdr,
            signed=genome.effects.signed,
            window_kb=settings.window_kb,
            seed=seed,
        )
        scans = [scan(each, genome.linkage(each.coordinate[0]), plan) for each in by_chromosome(data)]
        found = [Found.joined(each) for each in zip(*scans, strict=True)]
        linkage, rows = genome.linkage(), dict[str, list[tuple[float, float]]]()
        for (method, scorer), selected in zip(named, selections(plan, found, settings.fdr), strict=True):
            rows.setdefault(method, []).append(
                _accuracy(selected, scorer.columns, causal, data, linkage, settings.fdr)
            )
        usual = _accuracy(select(found[-1], 0, 1), slice(None), causal, data, linkage, settings.fdr)
        return {
            "description": description,
            "methods": {
                name: dict(zip(("fdp", "power"), np.mean(own, axis=0).tolist(), strict=True))
                for name, own in rows.items()
            },
            "genome_wide": dict(zip(("fdp", "power"), usual, strict=True)),
        }

    replicates = replicates_in(settings, batch)
    return list(progress(map(trial, replicates), "Calibrating signals", len(replicates)))


def _stretches(genome: Genome, most: int) -> Indices:
    """At most about `most` markers: the middle of each chromosome, so that the LD is as dense as it is."""
    codes = chromosome_and_position(genome.coordinates[genome.linked])[0]
    spare = max(1 - most / len(codes), 0) / 2
    chromosomes = np.split(genome.linked, 1 + np.flatnonzero(np.diff(codes)))
    return np.concatenate(
        [rows[int(spare * len(rows)) : len(rows) - int(spare * len(rows))] for rows in chromosomes]
    )


def _planted(
    rng: np.random.Generator, markers: Markers, ld: LD, causal: CausalVariants, correlation: Matrix
) -> Matrix:
    """One chromosome's z-scores: X'E, plus each causal variant's effect times its correlation with them."""
    here = (causal.rows >= markers.number[0]) & (causal.rows <= markers.number[-1])
    sources = ld.vectors(markers.ld_row[causal.rows[here] - markers.number[0]])
    noise = (rng.standard_normal((ld.people, len(correlation))) @ square_root(correlation)).astype(np.float32)
    blocks = []
    for start in range(0, len(markers), ld.block_size):
        vectors = ld.vectors(markers.ld_row[start : start + ld.block_size])
        r = vectors @ sources.T
        blocks.append(vectors @ noise + np.where(r**2 * ld.people > _CHANCE**2, r, 0) @ causal.effects[here])
    return np.vstack(blocks)


def _fitted(settings: SignalTrialSettings, genome: Genome, tested: Markers) -> list[tuple[str, Scorer]]:
    scores = Scores(
        conditions=genome.effects.conditions,
        z=tested.z,
        se=tested.se,
        signed=genome.effects.signed,
        annotations={}
        if tested.annotations is None
        else dict(zip(genome.annotations, tested.annotations.T, strict=True)),
        correlation=genome.null.correlation,
        dependence=dependence_in(genome.effects),
    )
    return [
        (name, scorer)
        for name, options in settings.methods.items()
        if CATALOGUE[name].has_signals
        for scorer in scorers_of(name, run_configured(CATALOGUE[name], scores, settings, options).models())
    ]


def _accuracy(
    selected: Selected, columns: slice, causal: CausalVariants, markers: Markers, linkage: Linkage, fdr: float
) -> tuple[float, float]:
    """The FDP, and the share of the variants with an effect in these columns that were found.

    Where signs are called, the FDP is the share of calls that are wrong.
    """
    acting = causal.effects[:, columns].any(axis=1)
    rows, chrom = causal.rows[acting], chromosome_and_position(markers.coordinate)[0]
    r, pairs = (
        np.zeros((len(selected.lead), len(rows))),
        np.nonzero(chrom[selected.lead, None] == chrom[rows]),
    )
    r[pairs] = linkage.real.correlations(
        markers.ld_row[selected.lead[pairs[0]]], markers.ld_row[rows[pairs[1]]]
    )
    right = one_to_one(r) >= 0
    power = right.sum() / max(len(rows), 1)
    if selected.means.shape[1]:
        right = right_signs(r, causal.effects[acting], selected.means)[selected.sign_qvalue <= fdr]
    return float(np.sum(~right) / max(len(right), 1)), float(power)
