"""What an analysis of summary statistics will do, as far as its config and the files' headers tell."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fdrflow.io.paths import expand
from fdrflow.io.sumstats import Reading, understand
from fdrflow.io.tables import open_table
from fdrflow.kinds.settings import SumstatsSettings
from fdrflow.kinds.sumstats.first_rows import checked
from fdrflow.messages.errors import InputError, listing
from fdrflow.messages.notices import Notice

if TYPE_CHECKING:
    from fdrflow.io.genotypes import Header


@dataclass(frozen=True)
class Trait:
    name: str
    readings: list[Reading]
    constants: dict[str, float]  # `n` and `df`, where the config gives one for every row

    @property
    def files(self) -> str:
        """For a message."""
        return listing((reading.table.path for reading in self.readings), 1)

    @property
    def rows(self) -> int:
        return sum(reading.rows for reading in self.readings)

    @property
    def signed(self) -> bool:
        return all(reading.signed for reading in self.readings)

    @property
    def has_alleles(self) -> bool:
        return all(reading.has_alleles for reading in self.readings)

    @property
    def numbered(self) -> bool:
        """Whether its markers are known only by their row."""
        return not any(reading.names_markers for reading in self.readings)

    def has(self, *fields: str) -> bool:
        return any(reading.has(*fields) for reading in self.readings)


@dataclass(frozen=True, kw_only=True)
class SumstatsPlan:
    analysis: SumstatsSettings
    traits: list[Trait]
    reference: "Header | None"
    prune: bool

    def in_matching_order(self) -> list[Trait]:
        """Traits with alleles, IDs and positions come first, since the later ones are matched to them."""
        return sorted(
            self.traits,
            key=lambda trait: (
                not trait.has_alleles,
                not (trait.has("id") and trait.has("pos")),
                not trait.has("other_allele", "ref"),
            ),
        )

    def understood(self) -> list[str]:
        lines = []
        for trait in self.traits:
            files: dict[str, list[str]] = {}
            for reading in trait.readings:
                files.setdefault(reading.describe(), []).append(Path(reading.table.path).name)
            given = "".join(f"; {name} = {value:g}" for name, value in trait.constants.items())
            given += "; markers are numbered by row" if trait.numbered else ""
            lines += [f"{trait.name}: {listing(names, 2)}, {how}{given}." for how, names in files.items()]
            lines += [note for reading in trait.readings for note in reading.table.notes]
        return lines + ([f"LD reference: {self.reference.description}"] if self.reference else [])

    def warnings(self) -> list[Notice]:
        found = [warning for trait in self.traits for warning in trait.readings[0].warnings]
        found += self.reference.warnings if self.reference else []
        variants = any(trait.has_alleles or trait.has("pos") for trait in self.traits)
        genes = all(trait.numbered or trait.readings[0].layout.of_genes for trait in self.traits)
        if not self.prune and (variants or (self.analysis.kind == "sumstats" and not genes)):
            cause = "`prune` is false" if self.reference else "there is no `ld_reference`"
            cause = cause if self.analysis.kind == "sumstats" else "that takes `kind: sumstats`"
            text = (
                f"Nothing was pruned, because {cause}. If the markers are variants in linkage "
                "disequilibrium, one signal counts as many discoveries, and the error rate is one of "
                "markers, not of loci."
            )
            found.append(Notice("not_pruned", text))
        if self.traits[0].numbered:
            paired = ", and the files are taken to be in the same order" if len(self.traits) > 1 else ""
            remedy = "`id` under `columns`" if self.analysis.kind == "sumstats" else "the first column"
            text = (
                f"No marker IDs were found, so the rows are numbered{paired}. If there are IDs, give them as "
                f"{remedy}."
            )
            found.append(Notice("no_marker_ids", text))
        blind = [trait.name for trait in self.traits if trait.signed and not trait.has_alleles]
        if blind and (self.reference or (variants and len(self.traits) > 1)):
            text = (
                f"No effect allele is given for {listing(blind)}, so the signs cannot be aligned and are "
                "taken as they stand. If the files' documentation says which allele the effects count, name "
                "its column as `effect_allele` under `columns`."
            )
            found.append(Notice("no_effect_allele", text))
        unfiltered = [trait.name for trait in self.traits if not trait.has("eaf", "maf")]
        if self.analysis.maf is not None and unfiltered:
            text = f"`qc: maf` is not applied to {listing(unfiltered)}, for want of allele frequencies."
            found.append(Notice("maf_not_applied", text))
        return found


def plan_of(analysis: SumstatsSettings) -> SumstatsPlan:
    traits = [_trait(name, entry, analysis) for name, entry in analysis.files.items()]
    for trait in traits if analysis.moderate else ():
        _check_moderation(trait)
    numbered = [trait for trait in traits if trait.numbered]
    if numbered and (len(numbered) < len(traits) or analysis.ld_reference):
        raise InputError(
            f"{numbered[0].files}: has no marker IDs or positions to match with the other files. "
            "Name its `id`, or its `chrom` and `pos`, under `columns`."
        )
    if not analysis.ld_reference:
        return SumstatsPlan(analysis=analysis, traits=traits, reference=None, prune=False)

    from fdrflow.io.genotypes import read_header

    if paired := [trait for trait in traits if trait.has("feature")]:
        raise InputError(
            f"{paired[0].files}: its markers are pairs of a feature and a variant, which cannot be pruned "
            "as variants are. Remove `ld_reference`."
        )
    reference = read_header(analysis.ld_reference, analysis.encoding)
    return SumstatsPlan(analysis=analysis, traits=traits, reference=reference, prune=analysis.prune)


def _check_moderation(trait: Trait) -> None:
    layout = trait.readings[0].layout
    if layout.of_genes or layout.own_test:
        raise InputError(
            f"{trait.files}: is from {layout.title}, whose test is not a plain t test. Remove `moderate`."
        )
    if not all(each.has_se for each in trait.readings) or not (trait.has("df") or "df" in trait.constants):
        raise InputError(
            f"{trait.files}: `moderate` needs standard errors and their degrees of freedom. Give `df`, or "
            "remove `moderate`."
        )


def _trait(name: str, entry: Any, analysis: SumstatsSettings) -> Trait:
    options = entry if isinstance(entry, Mapping) else {"path": entry}
    paths = [options["path"]] if isinstance(options["path"], str | Path) else options["path"]
    files = [file for path in paths for file in expand(str(path))]
    constants = {key: float(options[key]) for key in ("n", "df") if key in options}
    tables = (open_table(file, encoding=analysis.encoding) for file in files)
    readings = [checked(understand(table, options), options, analysis.annotations) for table in tables]
    first = readings[0]
    for other in readings[1:]:
        if _content(other) != _content(first):
            raise InputError(
                f"{other.table.path}: does not hold the same statistics as {first.table.path}, though both "
                f"are of the trait {name} ({other.describe()}; against {first.describe()}). Check the list."
            )
    return Trait(name, readings, constants)


def _content(reading: Reading) -> tuple[bool, ...]:
    return reading.signed, reading.has_se, reading.has_alleles, reading.names_markers
