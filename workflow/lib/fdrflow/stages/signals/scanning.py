"""All methods' peaks, real and null, on some chromosomes."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from fdrflow.compute.arrays import Indices, Vector
from fdrflow.compute.threads import map_blocks
from fdrflow.kinds.contract import Shard
from fdrflow.messages.notices import Notice
from fdrflow.messages.progress import progress
from fdrflow.peaks.cautions import panel_warnings
from fdrflow.peaks.found import Found
from fdrflow.peaks.inputs import Markers
from fdrflow.peaks.procedure import by_chromosome, condition_of, scorers_of
from fdrflow.peaks.scan import scan
from fdrflow.peaks.survey import sample_rows, survey
from fdrflow.prep.loci import chromosome_and_position
from fdrflow.stages.models import read_models
from fdrflow.stages.settings import GenomeSettings
from fdrflow.stages.signals.genome import Genome
from fdrflow.stages.signals.scanned import REGION_REACH, REGIONS, Neighbours, Ranking, Scanned

_CELLS_AT_ONCE = 1 << 22  # small chromosomes are read together, since they share the file's row groups
_REGIONS_KEPT = 3 * REGIONS  # of each scorer: some peaks share a region, and some are not reported


def scan_part(settings: GenomeSettings, genome: Genome, models: Mapping[str, Path], part: Shard) -> Scanned:
    """Every part makes the same survey, and a chromosome's scan depends on nothing else."""
    named = [
        (method, scorer)
        for method, path in models.items()
        for scorer in scorers_of(method, list(read_models(path).values()))
    ]
    # BH and Storey rank alike, as does a method that fell back on its baseline. One search serves them all.
    records = [(scorer.model.to_record(), scorer.columns) for _, scorer in named]
    distinct, search_of = np.unique([*map(records.index, records)], return_inverse=True)
    linkage, rankings, found, warnings = genome.linkage(), [], [], _unplaced(genome)
    if len(genome.linked):
        plan = survey(
            genome.markers(genome.linked[sample_rows(len(genome.linked))]),
            len(genome.linked),
            [named[at][1] for at in distinct.tolist()],
            linkage,
            correlation=genome.null.correlation,
            fdr=settings.fdr,
            signed=genome.effects.signed,
            window_kb=settings.window_kb,
            seed=settings.seed,
        )
        rankings = [
            Ranking(
                method=method,
                condition=condition_of(scorer),
                genomes=plan.searches[at].genomes,
                refits=scorer.refits,
                in_sample=scorer.in_sample,
            )
            for (method, scorer), at in zip(named, search_of.tolist(), strict=True)
        ]
        own = _rows_by_chromosome(genome, part)
        scans = map_blocks(
            lambda each: scan(each, genome.linkage(each.coordinate[0]), plan), _read(genome, own)
        )
        found = [Found.joined(each) for each in zip(*progress(scans, "Scanning", len(own)), strict=True)]
        found = found and [found[at] for at in [*search_of.tolist(), -1]]
        warnings += panel_warnings(plan.agreement, signed=genome.effects.signed)
    return Scanned(
        rankings=rankings,
        found=found,
        neighbours=_neighbours(genome, rankings, found),
        chromosomes=genome.chromosomes,
        people=linkage.real.people,
        warnings=warnings,
    )


def _unplaced(genome: Genome) -> list[Notice]:
    count = int(np.sum(genome.coordinates < 0))
    notice = Notice("no_position", f"{count:,} markers have no position, so they can belong to no signal.")
    return [notice] if count else []


def _rows_by_chromosome(genome: Genome, part: Shard) -> Sequence[Indices]:
    """A part is consecutive chromosomes, so that the parts in their order are the genome in its own."""
    codes = chromosome_and_position(genome.coordinates)[0]
    sizes = np.bincount(codes[codes >= 0])
    part_of = (np.cumsum(sizes) - sizes / 2) * part.count // sizes.sum()
    own = np.flatnonzero((part_of == part.index) & (sizes > 0))
    rows = np.flatnonzero(np.isin(codes, own))
    return np.split(rows[np.argsort(codes[rows], kind="stable")], np.cumsum(sizes[own]))[:-1]


def _read(genome: Genome, chromosomes: Sequence[Indices]) -> Iterator[Markers]:
    cells = np.cumsum([len(rows) * len(genome.effects.conditions) for rows in chromosomes])
    for batch in np.unique(cells // _CELLS_AT_ONCE):
        together = np.flatnonzero(cells // _CELLS_AT_ONCE == batch)
        yield from by_chromosome(
            genome.markers(np.concatenate([chromosomes[at] for at in together.tolist()]))
        )


def _neighbours(genome: Genome, rankings: Sequence[Ranking], found: Sequence[Found]) -> Neighbours:
    leads = [np.empty(0, int)]
    for own in (each.suggestive for each in found[: len(rankings)]):
        leading = own.lead == own.number
        leads.append(own.number[leading][np.argsort(-own.top[leading], kind="stable")[:_REGIONS_KEPT]])
    coordinates, chosen = genome.coordinates[genome.linked], np.unique(np.concatenate(leads))
    bounds = np.searchsorted(
        coordinates, genome.coordinates[chosen, None] + [-REGION_REACH, REGION_REACH + 1]
    )
    row = np.concatenate([leads[0], *(genome.linked[low:high] for low, high in bounds)])
    lead = chosen.repeat(bounds[:, 1] - bounds[:, 0])

    def r2(own: int) -> Vector:
        """A lead at a time, so that its last bits do not depend on which other leads the part has."""
        pairs = lead == own
        ld = genome.linkage().real
        return ld.correlations(genome.ld_rows[lead[pairs]], genome.ld_rows[row[pairs]]) ** 2

    return Neighbours(lead=lead, row=row, r2=np.concatenate([np.empty(0), *map_blocks(r2, chosen.tolist())]))
