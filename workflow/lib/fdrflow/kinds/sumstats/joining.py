"""The steps from the traits' files to one table of effects."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np
import pyarrow as pa

from fdrflow.compute.threads import map_blocks
from fdrflow.io.scratch.spill import Spill
from fdrflow.kinds.contract import Account, Block
from fdrflow.kinds.exclusion import is_excluded, of_totals, warn_of_unknown
from fdrflow.kinds.sumstats import checks
from fdrflow.kinds.sumstats.catalogue import Catalogue, Source
from fdrflow.kinds.sumstats.loading import Spilled, load, spill_trait
from fdrflow.kinds.sumstats.output import blocks, marker_ids
from fdrflow.kinds.sumstats.plan import SumstatsPlan
from fdrflow.markers.chromosomes import species_warnings
from fdrflow.markers.ids import hashed
from fdrflow.prep.sumstats.faults import Fault
from fdrflow.prep.sumstats.harmonise import harmonise
from fdrflow.prep.sumstats.sites import UNKNOWN, Sites, shared_numbers


def join(plan: SumstatsPlan, folder: Path, panel: Path, account: Account) -> Iterator[Block]:
    """`folder` is for scratch files. The LD reference, if there is one, is indexed in `panel`."""
    analysis, catalogue = plan.analysis, Catalogue.of(Sites.none(), {}, [])
    if plan.reference:
        from fdrflow.kinds.sumstats import reference

        catalogue = reference.reference_catalogue(panel, Spill(folder / "reference"))
    for spilled in _spill_all(plan, folder):
        _take_in(spilled, plan, catalogue, account)

    ids = marker_ids(catalogue)
    _apply_filters(plan, catalogue, ids)
    names = (source.spill.column("id") for source in catalogue.sources if source.trait)
    warn_of_unknown(analysis.exclude, chain([ids], names), account)
    if plan.reference:
        reference.choose_candidates(catalogue, panel, plan)
    account.warnings += of_totals(analysis.name, ids, analysis.exclude)
    account.warnings += species_warnings(pa.array([*catalogue.chromosomes], pa.string()), analysis.autosomes)
    checks.warn_of_dropped(catalogue, ids, account)
    yield from blocks(plan, catalogue, ids, Spill(folder / "effects"))


def _spill_all(plan: SumstatsPlan, folder: Path) -> Iterator[Spilled]:
    """Traits go side by side, since a file decompresses on one thread. A lone one's batches share them."""
    traits = plan.in_matching_order()

    def work(number: int) -> Spilled:
        return spill_trait(traits[number], plan.analysis, folder / f"trait{number}")

    return map_blocks(work, range(len(traits))) if len(traits) > 1 else iter([work(0)])


def _take_in(spilled: Spilled, plan: SumstatsPlan, catalogue: Catalogue, account: Account) -> None:
    """Match a trait to the catalogue and add it. Its spill also gets each row's marker and sign."""
    trait, spill, rows = spilled.trait, spilled.spill, load(spilled)
    rule = plan.analysis.palindromes
    numbers = shared_numbers(spilled.chromosomes, catalogue.chromosomes, plan.analysis.autosomes)
    rows.sites.chrom[:] = numbers[rows.sites.chrom]
    match = harmonise(rows.sites, catalogue.sites, palindromes=rule)

    checks.check_overlap(rows, match, catalogue, plan)
    checks.warn_of_trait(rows, match, catalogue, account)
    checks.record_counts(rows, match, catalogue, account)

    before = len(catalogue)
    marker = catalogue.add(rows, match)
    listed = marker >= 0
    if rule == "drop":
        catalogue.drop(marker[rows.sites.is_palindromic() & listed], Fault.PALINDROMIC)
    if plan.analysis.exclude:
        excluded = np.isin(rows.sites.name, hashed(pa.array(plan.analysis.exclude, pa.string())))
        catalogue.verdict[marker[excluded & listed]] = Fault.EXCLUDED
    usable, named = rows.fault == Fault.NONE, listed & (rows.sites.name != UNKNOWN)
    spill.write([pa.table({"marker": marker, "swapped": match.swapped, "usable": usable, "named": named})])
    hits = checks.top_hits(rows, marker)
    catalogue.sources.append(Source(trait, spill, range(before, len(catalogue)), hits))


def _apply_filters(plan: SumstatsPlan, catalogue: Catalogue, ids: pa.Array) -> None:
    catalogue.verdict[is_excluded(plan.analysis.exclude, ids)] = Fault.EXCLUDED
    unobserved = (catalogue.observed == 0) & (catalogue.verdict == Fault.NONE)
    catalogue.verdict[unobserved] = catalogue.fault[unobserved]
    if plan.analysis.missing is not None:
        absent = (len(plan.traits) - catalogue.observed) / len(plan.traits)
        catalogue.drop(absent > plan.analysis.missing, Fault.OFTEN_MISSING)
