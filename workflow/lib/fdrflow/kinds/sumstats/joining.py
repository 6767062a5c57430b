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
from fdrflow.kinds.sumstats.catalogue import Catalogue
from fdrflow.kinds.sumstats.loading import Spilled, load, spill_trait
from fdrflow.kinds.sumstats.output import Source, blocks, marker_ids
from fdrflow.kinds.sumstats.plan import SumstatsPlan
from fdrflow.markers.chromosomes import species_warnings
from fdrflow.markers.ids import hashed
from fdrflow.prep.sumstats.faults import Fault
from fdrflow.prep.sumstats.harmonise import harmonise
from fdrflow.prep.sumstats.sites import UNKNOWN, Sites, shared_numbers


def join(plan: SumstatsPlan, folder: Path, panel: Path, account: Account) -> Iterator[Block]:
    """`folder` is for scratch files. The LD reference, if there is one, is indexed in `panel`."""
    chromosomes: dict[str, int] = {}
    catalogue, sources = Catalogue.of(Sites.none()), []
    if plan.reference:
        from fdrflow.kinds.sumstats import reference

        spill = Spill(folder / "reference")
        catalogue = Catalogue.of(reference.reference_sites(panel, spill, chromosomes))
        sources.append(Source(None, spill, range(len(catalogue))))
    for spilled in _spill_all(plan, folder):
        sources.append(_take_in(spilled, plan, catalogue, sources, chromosomes, account))

    ids = marker_ids(catalogue, sources, chromosomes)
    _apply_filters(plan, catalogue, ids)
    names = (source.spill.column("id") for source in sources if source.trait)
    warn_of_unknown(plan.analysis.exclude, chain([ids], names), account)
    if plan.reference:
        reference.choose_candidates(catalogue, panel, len(sources[0].introduced), plan)
    account.warnings += of_totals(plan.analysis.name, ids, plan.analysis.exclude)
    account.warnings += species_warnings(pa.array([*chromosomes], pa.string()), plan.analysis.autosomes)
    checks.warn_of_lost_hits(sources, catalogue, ids, account)
    checks.warn_of_palindromes(catalogue, account)
    yield from blocks(plan, catalogue, sources, ids, chromosomes, Spill(folder / "effects"))


def _spill_all(plan: SumstatsPlan, folder: Path) -> Iterator[Spilled]:
    """Traits go side by side, since a file decompresses on one thread. A lone one's batches share them."""
    traits = plan.in_matching_order()

    def work(number: int) -> Spilled:
        return spill_trait(traits[number], plan.analysis, folder / f"trait{number}")

    return map_blocks(work, range(len(traits))) if len(traits) > 1 else iter([work(0)])


def _take_in(
    spilled: Spilled,
    plan: SumstatsPlan,
    catalogue: Catalogue,
    earlier: list[Source],
    chromosomes: dict[str, int],
    account: Account,
) -> Source:
    """Match a trait to the catalogue and add it. Its spill also gets each row's marker and sign."""
    trait, spill, rows = spilled.trait, spilled.spill, load(spilled)
    rule = plan.analysis.palindromes
    numbers = shared_numbers(spilled.chromosomes, chromosomes, plan.analysis.autosomes)
    rows.sites.chrom[:] = numbers[rows.sites.chrom]
    match = harmonise(rows.sites, catalogue.sites, palindromes=rule)

    checks.check_overlap(trait, plan, rows, match, catalogue, earlier, spill)
    checks.warn_of_trait(trait, rows, match, catalogue, earlier, account)
    checks.warn_of_alleles(trait, rows, match, catalogue, spill, account)
    counts = checks.tally(rows, match)
    account.details.setdefault("traits", {})[trait.name] = counts
    account.understood.append(checks.describe(trait, counts, matched=bool(earlier)))

    before = len(catalogue)
    marker = catalogue.add(rows, match, oriented=trait.signed)
    listed = marker >= 0
    if rule == "drop":
        catalogue.drop(marker[rows.sites.is_palindromic() & listed], Fault.PALINDROMIC)
    if plan.analysis.exclude:
        excluded = np.isin(rows.sites.name, hashed(pa.array(plan.analysis.exclude, pa.string())))
        catalogue.verdict[marker[excluded & listed]] = Fault.EXCLUDED
    usable, named = rows.fault == Fault.NONE, listed & (rows.sites.name != UNKNOWN)
    spill.write([pa.table({"marker": marker, "swapped": match.swapped, "usable": usable, "named": named})])
    return Source(trait, spill, range(before, len(catalogue)), checks.top_hits(rows, marker))


def _apply_filters(plan: SumstatsPlan, catalogue: Catalogue, ids: pa.Array) -> None:
    catalogue.verdict[is_excluded(plan.analysis.exclude, ids)] = Fault.EXCLUDED
    unobserved = (catalogue.observed == 0) & (catalogue.verdict == Fault.NONE)
    catalogue.verdict[unobserved] = catalogue.fault[unobserved]
    if plan.analysis.missing is not None:
        absent = (len(plan.traits) - catalogue.observed) / len(plan.traits)
        catalogue.drop(absent > plan.analysis.missing, Fault.OFTEN_MISSING)
