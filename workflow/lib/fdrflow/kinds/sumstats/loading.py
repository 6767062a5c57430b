"""One trait's files: their statistics derived and set aside on disk, and their markers as `Sites`."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from fdrflow.compute.arrays import Indices, Vector
from fdrflow.io.scratch.spill import Spill
from fdrflow.io.sumstats import Reading, Rows, read_rows
from fdrflow.kinds.settings import SumstatsSettings
from fdrflow.kinds.sumstats.plan import Trait
from fdrflow.messages.progress import progress
from fdrflow.prep.design import FEWEST_DF
from fdrflow.prep.reasons import is_rare
from fdrflow.prep.sumstats.derive import LARGEST_Z, Derived, derive
from fdrflow.prep.sumstats.faults import Fault
from fdrflow.prep.sumstats.harmonise import duplicates
from fdrflow.prep.sumstats.sites import COLUMNS, UNKNOWN, Sites, encode

LABELS = ("id", "effect_allele", "other_allele")
# The fewest degrees of freedom that a t test of a variant is assumed to have, when its p-value is compared
# with estimate / se. A study of expression may have five samples, but one of variants has dozens.
FEWEST_DF_OF_VARIANTS = 20


@dataclass(frozen=True)
class Spilled:
    """`spill` has the LABELS, `estimate`, `se`, `z`, and any `n`, `eaf` and annotations, row by row."""

    trait: Trait
    spill: Spill
    chromosomes: dict[str, int]
    counts: Counter[str]


@dataclass(frozen=True)
class Loaded:
    """A trait's rows. A spare duplicate has lost its ID and position, so that it matches nothing."""

    trait: Trait
    spill: Spill
    sites: Sites
    fault: Indices
    strength: Vector  # the size of z, even of a faulty row
    counts: Counter[str]


def spill_trait(trait: Trait, analysis: SumstatsSettings, folder: Path) -> Spilled:
    """Write a trait's rows to disk. Only one batch is in memory, so several traits can be read at once."""
    spilled = Spilled(trait, Spill(folder), {}, Counter())
    spilled.spill.write(_tables(trait, analysis, spilled.chromosomes, spilled.counts))
    return spilled


def load(spilled: Spilled) -> Loaded:
    spill = spilled.spill
    sites = Sites(*(spill.pop(f"site.{column}") for column in COLUMNS))
    fault, z = spill.pop("fault"), spill.array("z")

    spare, leader, differs = duplicates(sites, z, fault)
    strength = np.nan_to_num(np.abs(z), copy=False).clip(max=LARGEST_Z).astype(np.float32)
    np.maximum.at(strength, leader[differs], strength[spare[differs]])
    fault[leader[differs]], fault[spare] = Fault.CONFLICT, Fault.REPEAT
    sites.name[spare] = sites.pos[spare] = strength[spare] = UNKNOWN
    return Loaded(spilled.trait, spill, sites, fault, strength, spilled.counts)


def _tables(
    trait: Trait, analysis: SumstatsSettings, chromosomes: dict[str, int], counts: Counter[str]
) -> Iterator[pa.Table]:
    carried = [name for name in ("n", "eaf") if trait.has(name)] + ["n"] * trait.has("cases")
    carried += ["df"] * bool(analysis.moderate)
    carried += ["eaf"] * trait.has("minor_allele")
    carried += ["n"] * ("n" in trait.constants) + _annotations(trait, analysis)
    for reading in trait.readings:
        batches = read_rows(reading, analysis.annotations)
        for rows in progress(batches, f"Reading {Path(reading.table.path).name}"):
            rows = _completed(rows, trait, counts["rows"])
            absent = np.full(len(rows.markers), np.nan)
            sites = encode(rows.markers, rows.numbers.get("eaf", absent), chromosomes)
            fewest_df = FEWEST_DF_OF_VARIANTS if reading.has_alleles else FEWEST_DF
            derived = derive(rows.numbers, own_test=reading.layout.own_test, fewest_df=fewest_df)
            fault = _faults(reading, rows, sites, derived, analysis.maf or 0)
            counts.update(_counts(derived))
            yield pa.table(
                {name: rows.markers[name] for name in LABELS}
                | {f"site.{column}": getattr(sites, column) for column in COLUMNS}
                | {"fault": fault, "estimate": derived.estimate, "se": derived.se, "z": derived.z}
                | {name: rows.numbers.get(name, absent) for name in carried}
            )


def _annotations(trait: Trait, analysis: SumstatsSettings) -> list[str]:
    """The annotations that this trait's files give. Without a `maf` column, a later step uses `eaf`."""
    return [
        f"annotation.{name}"
        for name in analysis.annotations
        if (trait.has("maf") if name == "maf" else any(reading.table.get(name) for reading in trait.readings))
    ]


def _completed(rows: Rows, trait: Trait, before: int) -> Rows:
    count, markers = len(rows.markers), rows.markers
    numbers = rows.numbers | {name: np.full(count, value) for name, value in trait.constants.items()}
    if "maf" in numbers:
        numbers["annotation.maf"] = np.minimum(numbers["maf"], 1 - numbers["maf"])
    if trait.numbered:
        ids = pa.array(before + 1 + np.arange(count)).cast(pa.string())
        markers = markers.set_column(markers.column_names.index("id"), "id", ids)
    return replace(rows, markers=markers, numbers=numbers)


def _faults(reading: Reading, rows: Rows, sites: Sites, derived: Derived, least_maf: float) -> Indices:
    fault = derived.fault.copy()
    frequency = rows.numbers.get("eaf", rows.numbers.get("maf"))
    if least_maf and frequency is not None:
        fault[is_rare(frequency, least_maf)] = Fault.RARE
    if reading.has("effect_allele") and reading.signed:
        unusable = (sites.effect == UNKNOWN) | (sites.effect == sites.other)
        fault[unusable & (fault == Fault.NONE)] = Fault.BAD_ALLELES
    fault[(sites.name == UNKNOWN) & (sites.pos == UNKNOWN)] = Fault.UNNAMED
    fault[rows.failed] = Fault.FILTERED
    return fault


def _counts(derived: Derived) -> dict[str, int]:
    masks = {
        "compared": derived.compared,
        "disagree": derived.disagrees,
        "typical_se": derived.typical_se,
        "positive": derived.z > 0,
        "negative": derived.z < 0,
    }
    return {"rows": len(derived.z)} | {name: int(np.count_nonzero(mask)) for name, mask in masks.items()}
