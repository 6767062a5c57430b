"""The steps from a survey to a method's signals, for a run, its calibration and `fdrflow.signals` alike."""

from collections.abc import Sequence

import numpy as np

from fdrflow.compute.arrays import Indices
from fdrflow.compute.threads import map_blocks
from fdrflow.messages.notices import Notice
from fdrflow.messages.progress import progress
from fdrflow.methods.description import Method
from fdrflow.peaks.fine_mapping import FineMapped, fine_map
from fdrflow.peaks.found import Found
from fdrflow.peaks.inputs import JOINT, Genome, Markers, within
from fdrflow.peaks.result import Signals, signals_of
from fdrflow.peaks.scan import scan
from fdrflow.peaks.selection import Ranked, rank
from fdrflow.peaks.survey import Survey
from fdrflow.peaks.usual_ld import NEAR
from fdrflow.prep.loci import chromosome_and_position


def conditions_of(method: Method, genome: Genome) -> list[int]:
    """Those of the searches that the method needs."""
    return [*range(len(genome.correlation))] if method.test == "condition" else [JOINT]


def scan_rows(genome: Genome, survey: Survey, rows: Indices) -> list[Found]:
    """What each search finds in these whole chromosomes, which are in genome order."""
    chromosomes = len(np.unique(chromosome_and_position(genome.coordinates[rows])[0]))
    scans = map_blocks(lambda each: scan(genome, each, survey), genome.by_chromosome(rows))
    return [Found.joined(each) for each in zip(*progress(scans, "Scanning", chromosomes), strict=True)]


def ranked_by(
    method: Method, genome: Genome, survey: Survey, found: Sequence[Found], *, dependence: str = "auto"
) -> list[Ranked]:
    """`dependence` is the config's key. With `strong`, a method learns no more than a baseline does."""
    wanted = conditions_of(method, genome)
    own = [
        (search, each)
        for search, each in zip(survey.searches, found, strict=True)
        if search.condition in wanted
    ]
    return rank(genome, own, () if dependence == "strong" else method.signals or ())


def reported(
    method: Method, genome: Genome, survey: Survey, ranked: Sequence[Ranked], *, fdr: float, coverage: float
) -> Signals:
    """The peaks that meet the level, each with its credible set and its effects."""
    marked = np.concatenate([np.append(each.members(fdr), each.found.hits.number) for each in ranked])
    rows = genome.placed[within(genome.coordinates[marked], genome.coordinates[genome.placed], NEAR)]

    def mapped(markers: Markers) -> list[FineMapped]:
        linkage = genome.linkage(markers.where)
        reaches = [survey.reach(genome, markers, linkage, each.search.condition) for each in ranked]
        return [fine_map(*own, fdr=fdr, coverage=coverage) for own in zip(reaches, ranked, strict=True)]

    parts = zip(*map_blocks(mapped, genome.by_chromosome(rows)), strict=True)
    return signals_of(
        {each.search.condition: FineMapped.joined([*own]) for each, own in zip(ranked, parts, strict=True)},
        calls_signs=method.test == "sign",
        fdr=fdr,
        genome_wide=sum(len(each.found.stepwise) for each in ranked),
        hits=sum(len(each.found.hits) for each in ranked),
        warnings=[*survey.warnings, *_flip_warnings([each.found for each in ranked])],
    )


def _flip_warnings(found: Sequence[Found]) -> list[Notice]:
    flipped = {number for each in found for number in each.hits.number[each.hits.flipped].tolist()}
    text = (
        f"The LD reference contradicts the z-scores of {len(flipped):,} top hit(s): they fit a stronger "
        "neighbour only with the sign reversed, and were read that way. Check the effect alleles."
    )
    return [Notice("flipped_hits", text)] if flipped else []
