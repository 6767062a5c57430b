"""What the user must hear about a trait's rows and how they matched."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from fdrflow.compute.arrays import Indices, Mask
from fdrflow.io.scratch.spill import Spill
from fdrflow.kinds.contract import Account
from fdrflow.kinds.sumstats.catalogue import Catalogue, Hits, Source
from fdrflow.kinds.sumstats.first_rows import EAF_MAY_BE_MAF, minor_allele_warnings
from fdrflow.kinds.sumstats.loading import LABELS, Loaded
from fdrflow.kinds.sumstats.plan import SumstatsPlan
from fdrflow.messages.errors import InputError, listing
from fdrflow.prep.sumstats.faults import Fault
from fdrflow.prep.sumstats.harmonise import Match, other_alleles
from fdrflow.prep.sumstats.sites import UNKNOWN
from fdrflow.prep.tails import z_from_log_p

# Shares of the smaller file's markers that two files must have in common to avoid an error, and a warning.
# The first is above 0 because a percent or two of positions are the same in different genome builds.
LEAST_OVERLAP, POOR_OVERLAP = 0.05, 0.5
# Shares of rows whose p-value may differ from estimate / se without a warning.
MOST_DISAGREEING, MOST_DISAGREEING_IN_OWN_TEST = 0.001, 0.05
MOST_UNUSABLE, MOST_PALINDROMES_LOST = 0.2, 0.01
# A share is judged on at least this many rows.
FEWEST_ROWS = 50
ONE_SIDED = 0.99
HIT_LEVEL = 0.05


def check_overlap(rows: Loaded, match: Match, known: Catalogue, plan: SumstatsPlan) -> None:
    trait = rows.trait
    if not (rows.fault == Fault.NONE).any():
        raise InputError(
            f"{trait.files}: none of its {len(rows.fault):,} rows can be used ({_reasons(rows.fault)}). "
            "Check the columns, and `ignore` any that is empty. They were read as "
            f"{trait.readings[0].describe()}."
        )
    if trait.numbered and known.sources and len(rows.fault) != len(known):
        raise InputError(
            f"{trait.files}: has {len(rows.fault):,} rows where the other files have {len(known):,}, and no "
            "marker IDs to match them by. Add a column of IDs to each file."
        )
    for source, among in _comparisons(known):
        shared, smaller = _overlap(rows, match, among)
        if shared < LEAST_OVERLAP * smaller:
            other = source.trait.files if source.trait else plan.reference.name if plan.reference else ""
            raise InputError(
                f"{trait.files}: only {shared:,} of its {len(rows.fault):,} markers are in {other} "
                f"({_examples(rows.spill)}; against {_examples(source.spill)}). "
                f"{_cause_of_no_overlap(rows, known, among)}"
            )


def _comparisons(known: Catalogue) -> Iterator[tuple[Source, Mask]]:
    """What a trait is compared with: the reference, and all earlier traits under the name of the first."""
    for source in known.sources:
        if source.trait:
            yield source, known.seen
            return
        yield source, np.arange(len(known)) < len(source.introduced)


def _overlap(rows: Loaded, match: Match, among: Mask) -> tuple[int, int]:
    listed = np.count_nonzero((rows.fault != Fault.REPEAT) & (rows.fault != Fault.UNNAMED))
    return int(among[match.marker[match.marker >= 0]].sum()), int(min(listed, among.sum()))


def _examples(spill: Spill, start: int = 0, count: int = 2) -> str:
    first = pa.table({name: spill.column(name)[start : start + count] for name in LABELS})
    return ", ".join(
        f"{name or 'no ID'} {effect or '?'}/{other or '?'}" if effect else name or "no ID"
        for name, effect, other in (row.values() for row in first.to_pylist())
    )


def _cause_of_no_overlap(rows: Loaded, known: Catalogue, among: Mask) -> str:
    here, there = rows.sites, known.sites
    enough = LEAST_OVERLAP * min(len(here), among.sum())
    for ours, theirs in ((here.loci(), there.loci()), (here.name, there.name)):
        if np.isin(ours[ours != UNKNOWN], theirs[among]).sum() >= enough:
            return "The markers are there, but with other alleles. Check the allele columns and their coding."
    if here.pos.any() and there.pos[among].any():
        if not np.isin(np.unique(here.chrom), there.chrom[among]).any():
            return "They have no chromosome in common. Check the files, and how they name chromosomes."
        return (
            "The positions differ, and no IDs are shared: the files are probably on different genome builds. "
            "Lift one over, or give both the same style of ID."
        )
    return (
        "The IDs are in different styles, and not both files have positions. Name a column that they share "
        "as `id`, or as `chrom` and `pos`, under `columns`."
    )


def warn_of_trait(rows: Loaded, match: Match, known: Catalogue, account: Account) -> None:
    trait, first = rows.trait, rows.trait.readings[0]
    _warn_of_statistics(rows, account)
    _warn_of_frequencies(rows, match, known, account)
    _warn_of_indels(rows, match, known, account)
    if all(warning.code != EAF_MAY_BE_MAF for warning in first.warnings):  # its first rows may have shown it
        account.warnings += minor_allele_warnings(first, rows.sites.eaf)
    if match.other_build:
        account.warn(
            "other_build",
            f"{trait.name}: the positions are not those of the other files, so it is probably on another "
            "genome build. Its markers were matched by ID, and its positions are not used.",
        )
    for source, among in _comparisons(known):
        shared, smaller = _overlap(rows, match, among)
        if shared < POOR_OVERLAP * smaller:
            account.warn(
                "poor_overlap",
                f"{trait.name}: only {shared:,} of its {len(rows.fault):,} markers are in "
                f"{'the other traits' if source.trait else 'the LD reference'}. Check that the files have "
                "the same genome build, style of ID and coding of alleles.",
            )
    if len(missed := other_alleles(rows.sites, known.sites, match)):
        account.warn(
            "allele_mismatch",
            f"{trait.name}: {len(missed):,} markers are in the other files with other alleles, and are not "
            f"matched to them (here: {_examples(rows.spill, int(missed[0]), 1)}). If they are the same "
            "variants, as with I/D for AT/A, spell the alleles alike.",
        )


def _warn_of_statistics(rows: Loaded, account: Account) -> None:
    trait, counts, own_test = rows.trait, rows.counts, rows.trait.readings[0].layout.own_test
    most = MOST_DISAGREEING_IN_OWN_TEST if own_test else MOST_DISAGREEING
    if counts["disagree"] > most * counts["compared"]:
        used = "The program's own p-value" if own_test else "The weaker of the two"
        account.warn(
            "p_value_disagrees",
            f"{trait.name}: the p-value disagrees with estimate / se in {counts['disagree']:,} of "
            f"{counts['compared']:,} rows. {used} is used. Check that the columns belong to one test, and "
            "that an odds ratio was not read as an estimate.",
        )
    signs = counts["positive"], counts["negative"]
    if trait.signed and sum(signs) >= FEWEST_ROWS and max(signs) >= ONE_SIDED * sum(signs):
        account.warn(
            "one_sided_effects",
            f"{trait.name}: nearly all effects have the same sign. If they are odds ratios, name the column "
            "as `odds_ratio`; if they have lost their signs, those reported here mean nothing.",
        )
    if counts["typical_se"]:
        account.warn(
            "imputed_se",
            f"{trait.name}: has no standard errors, and in {counts['typical_se']:,} rows the estimate or the "
            "statistic is 0, so that none follows from them. These rows were given the median one.",
        )
    conflicts = np.count_nonzero(rows.fault == Fault.CONFLICT)
    if conflicts:
        account.warn(
            "conflicting_duplicates",
            f"{trait.name}: {conflicts:,} markers have several rows with different results, and none of "
            "those is used. If the rows are different tests or genes, name the `test` or `feature` column.",
        )
    if (unusable := np.count_nonzero(rows.fault)) > MOST_UNUSABLE * len(rows.fault):
        account.warn(
            "many_unusable_rows",
            f"{trait.name}: {unusable:,} of {len(rows.fault):,} rows are not used ({_reasons(rows.fault)}).",
        )


def _warn_of_frequencies(rows: Loaded, match: Match, known: Catalogue, account: Account) -> None:
    step = 1 + len(match.marker) // 100_000
    some = np.flatnonzero(match.marker[::step] >= 0) * step
    some = some[~rows.sites[some].is_palindromic()]  # these may have been aligned by their frequencies
    here = np.where(match.swapped[some], 1 - rows.sites.eaf[some], rows.sites.eaf[some])
    agreement = (here - 0.5) * (known.sites.eaf[match.marker[some]] - 0.5)
    opposed, alike = np.count_nonzero(agreement < 0), np.count_nonzero(agreement > 0)
    if opposed + alike >= FEWEST_ROWS and opposed > 2 * alike:
        account.warn(
            "opposite_frequencies",
            f"{rows.trait.name}: once alleles are aligned, its frequencies are the opposite of the other "
            f"files' at {opposed / (opposed + alike):.0%} of markers. In one file the frequency, and maybe "
            "the effect, is that of the other allele: check `effect_allele` and `eaf`, since every sign may "
            "be wrong.",
        )


def _warn_of_indels(rows: Loaded, match: Match, known: Catalogue, account: Account) -> None:
    swapped = np.flatnonzero(match.swapped & ~rows.sites.is_snp() & (match.marker >= 0))
    count = np.count_nonzero(np.isnan(rows.sites.eaf[swapped] + known.sites.eaf[match.marker[swapped]]))
    if count and rows.trait.signed:
        account.warn(
            "swapped_indels",
            f"{rows.trait.name}: {count:,} indels match another file's with the alleles in the other order, "
            "and no frequency confirms that they are the same variants: T/TG and TG/T may be an insertion "
            "and a deletion. Check any discovery among them.",
        )


def _reasons(fault: Indices) -> str:
    counts = np.bincount(fault)
    order = [code for code in np.argsort(-counts) if code != Fault.NONE and counts[code]]
    return listing((f"{Fault(code).phrase}: {counts[code]:,}" for code in order), 3)


def record_counts(rows: Loaded, match: Match, known: Catalogue, account: Account) -> None:
    masks = {
        "usable": rows.fault == Fault.NONE,
        "duplicates": rows.fault == Fault.REPEAT,
        "matched": match.marker >= 0,
        "swapped": match.swapped,
        "strand_flipped": match.flipped,
        "ambiguous": match.ambiguous,
    }
    counts = {name: int(np.count_nonzero(mask)) for name, mask in masks.items()}
    counts = {"rows": len(rows.fault), **counts, "p_disagrees": rows.counts["disagree"]}
    account.details.setdefault("traits", {})[rows.trait.name] = counts
    line = "{name}: {rows:,} rows, {usable:,} usable, {duplicates:,} spare duplicates"
    if known.sources:
        line += (
            "; {matched:,} matched, {swapped:,} with alleles swapped, {strand_flipped:,} on the other strand"
        )
    account.understood.append(line.format(name=rows.trait.name, **counts) + ".")


def top_hits(rows: Loaded, marker: Indices) -> Hits:
    hits = np.flatnonzero(rows.strength > z_from_log_p(np.log([HIT_LEVEL / len(marker)]))[0])
    return Hits(marker[hits], rows.strength[hits], rows.fault[hits])


def warn_of_dropped(catalogue: Catalogue, ids: pa.Array, account: Account) -> None:
    for source in catalogue.sources:
        if source.trait and (hits := source.hits):
            verdict = catalogue.verdict[hits.marker]
            fault = np.where(hits.fault == Fault.NONE, verdict, hits.fault)
            lost = np.flatnonzero((fault != Fault.NONE) & (verdict != Fault.EXCLUDED))
            if len(lost):
                worst = lost[hits.strength[lost].argmax()]
                account.warn(
                    "dropped_top_hits",
                    f"{source.trait.name}: {len(lost):,} of its {len(fault):,} top hits (significant after "
                    f"Bonferroni's correction) {'was' if len(lost) == 1 else 'were'} dropped. The strongest "
                    f"is {ids[hits.marker[worst]]}, with |z| = {hits.strength[worst]:.1f}: "
                    f"{Fault(fault[worst]).phrase}.",
                )
    count = np.count_nonzero(catalogue.verdict == Fault.PALINDROMIC)
    if count > MOST_PALINDROMES_LOST * catalogue.seen.sum():
        account.warn(
            "ambiguous_palindromes",
            f"{count:,} A/T and C/G SNPs were dropped, since their alleles cannot be aligned for certain. "
            "If all files are on the same strand, set `palindromes: keep`.",
        )
