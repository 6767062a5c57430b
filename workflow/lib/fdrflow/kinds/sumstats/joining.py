"""The steps from the traits' files to one table of effects."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fdrflow.io.spill import Spill
from fdrflow.kinds.contract import Account, Block
from fdrflow.kinds.sumstats import checks
from fdrflow.kinds.sumstats.catalogue import Catalogue
from fdrflow.kinds.sumstats.loading import load
from fdrflow.kinds.sumstats.output import Source, blocks, marker_ids
from fdrflow.kinds.sumstats.plan import Plan, Trait
from fdrflow.prep.faults import Fault
from fdrflow.prep.harmonise import harmonise, with_known_chromosomes
from fdrflow.prep.sites import UNKNOWN, Sites, hashed


def join(plan: Plan, folder: Path, account: Account) -> Iterator[Block]:
    chromosomes: dict[str, int] = {}
    catalogue, sources = Catalogue.of(Sites.none()), []
    if plan.reference:
        from fdrflow.kinds.sumstats import reference

        spill = Spill(folder / "reference")
        catalogue = Catalogue.of(reference.reference_sites(plan.reference, folder, spill, chromosomes))
        sources.append(Source(None, spill, range(len(catalogue))))
    for number, trait in enumerate(plan.in_matching_order()):
        spill = Spill(folder / f"trait{number}")
        sources.append(_take_in(trait, plan, catalogue, sources, spill, chromosomes, account))

    ids = marker_ids(catalogue, sources, chromosomes)
    _apply_filters(plan, catalogue, ids, len(sources[0].introduced))
    proxy = reference.prune(catalogue, folder, plan.prune) if plan.prune is not None else None
    account.warnings += checks.lost_hits(sources, catalogue, ids)
    account.warnings += checks.ambiguous_palindromes(catalogue)
    yield from blocks(plan, catalogue, sources, ids, proxy, chromosomes, Spill(folder / "effects"))


def _take_in(
    trait: Trait,
    plan: Plan,
    catalogue: Catalogue,
    earlier: list[Source],
    spill: Spill,
    chromosomes: dict[str, int],
    account: Account,
) -> Source:
    """Read a trait, match it to the catalogue and add it. `spill` also gets each row's marker and sign."""
    rows = load(trait, plan.analysis, spill, chromosomes)
    rule = plan.analysis.get("palindromes", "infer")
    rows.sites.chrom[:] = with_known_chromosomes(rows.sites, catalogue.sites, chromosomes)
    match = harmonise(rows.sites, catalogue.sites, palindromes=rule)

    checks.check_overlap(trait, plan, rows, match, catalogue, earlier, spill)
    account.warnings += checks.of_trait(trait, rows, match, catalogue, earlier)
    counts = checks.tally(rows, match)
    account.details.setdefault("traits", {})[trait.name] = counts
    account.understood.append(checks.describe(trait, counts, matched=bool(earlier)))

    before = len(catalogue)
    marker = catalogue.add(rows, match, oriented=trait.signed)
    listed = marker >= 0
    if rule == "drop":
        catalogue.drop(marker[rows.sites.is_palindromic() & listed], Fault.PALINDROMIC)
    if plan.analysis["exclude"]:
        excluded = np.isin(rows.sites.name, hashed(pa.array(plan.analysis["exclude"], pa.string())))
        catalogue.verdict[marker[excluded & listed]] = Fault.EXCLUDED
    usable, named = rows.fault == Fault.NONE, listed & (rows.sites.name != UNKNOWN)
    spill.write([pa.table({"marker": marker, "swapped": match.swapped, "usable": usable, "named": named})])
    return Source(trait, spill, range(before, len(catalogue)), checks.top_hits(rows, marker))


def _apply_filters(plan: Plan, catalogue: Catalogue, ids: pa.Array, in_first_source: int) -> None:
    if plan.analysis["exclude"]:
        excluded = pc.is_in(ids, pa.array(plan.analysis["exclude"], pa.string()))
        catalogue.verdict[np.asarray(excluded)] = Fault.EXCLUDED
    unobserved = (catalogue.observed == 0) & (catalogue.verdict == Fault.NONE)
    catalogue.verdict[unobserved] = catalogue.fault[unobserved]
    if "missing" in plan.analysis["qc"]:
        absent = (len(plan.traits) - catalogue.observed) / len(plan.traits)
        catalogue.drop(absent > plan.analysis["qc"]["missing"], Fault.SPARSE)
    if plan.prune is not None:
        others, places = np.arange(in_first_source, len(catalogue)), catalogue.sites.places()
        there = np.isin(places[others], places[:in_first_source]) & (places[others] != UNKNOWN)
        catalogue.drop(others[there], Fault.OTHER_ALLELES)
        catalogue.drop(others, Fault.UNREFERENCED)
