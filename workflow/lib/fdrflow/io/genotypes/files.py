"""Which files a config means, and what their headers say together."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from fdrflow.io import text
from fdrflow.io.genotypes import bgen, plink, vcf
from fdrflow.io.genotypes.part import Part
from fdrflow.io.paths import expand
from fdrflow.messages.errors import InputError, listing
from fdrflow.messages.notices import Notice

_COMPRESSED = (".gz", ".bgz", ".zst", ".bz2", ".xz")
_FORMAT_NAMES = {"bed": "PLINK .bed", "pgen": "PLINK .pgen", "vcf": "VCF", "bcf": "BCF", "bgen": "BGEN"}
_SUFFIXES = {f".{name}": name for name in _FORMAT_NAMES}


@dataclass(frozen=True)
class Header:
    parts: list[Part]
    samples: list[str]  # of all files, in the order in which they first appear
    warnings: list[Notice]
    encoding: str | None

    @property
    def markers(self) -> int:
        """The number of sites, estimated for a large VCF or BCF."""
        return sum(part.markers for part in self.parts)

    @property
    def markers_counted(self) -> bool:
        return all(part.markers_counted for part in self.parts)

    @property
    def files(self) -> list[str]:
        return [file for part in self.parts for file in (part.path, *part.companions)]

    @property
    def name(self) -> str:
        """The files, for a message."""
        return listing((part.path for part in self.parts), 1)

    @property
    def description(self) -> str:
        formats = ", ".join(dict.fromkeys(_FORMAT_NAMES[part.format] for part in self.parts))
        about = "" if self.markers_counted else "about "
        names = listing((Path(part.path).name for part in self.parts), 2)
        alleles = " (the second allele is the effect allele)" if "BGEN" in formats else ""
        return f"{names}: {formats}{alleles}, {len(self.samples):,} samples, {about}{self.markers:,} markers"


def is_genotypes(path: str) -> bool:
    """Whether the path names genotypes. A .bed may instead be QTLtools' text matrix."""
    found = _format(path)
    if found == "bed":
        return text.first_bytes(expand(path)[0]).startswith(plink.MAGIC)
    return found is not None


def read_header(paths: Sequence[str | Path] | str | Path, encoding: str | None = None) -> Header:
    """Samples and marker counts, without reading any genotypes."""
    patterns = [str(paths)] if isinstance(paths, str | Path) else list(map(str, paths))
    files = [file for pattern in patterns for file in expand(pattern)]
    if twice := [
        file for file, count in Counter(Path(file).resolve() for file in files).items() if count > 1
    ]:
        raise InputError(f"{twice[0]}: is given twice as genotypes. List each file once.")
    parts = [_part(file, encoding) for file in files]
    samples = list(dict.fromkeys(sample for part in parts for sample in part.samples))
    warnings = [warning for part in parts for warning in part.warnings]
    first = set(parts[0].samples)
    for part in parts:
        if first.isdisjoint(part.samples):
            raise InputError(
                f"{part.path}: has no sample in common with {parts[0].path} "
                f"({listing(part.samples, 2)} against {listing(parts[0].samples, 2)}). "
                "Files must be split by markers, not by samples: merge them first."
            )
    if fewer := [Path(part.path).name for part in parts if len(part.samples) < len(samples)]:
        warning = (
            f"Some of the {len(samples):,} samples are absent from {listing(fewer, 3)}. "
            "They count as missing calls there."
        )
        warnings.append(Notice("samples_absent_from_files", warning))
    return Header(parts, samples, warnings, encoding)


def _format(path: str) -> str | None:
    name = Path(path.lower())
    if name.suffix in _COMPRESSED and name.with_suffix("").suffix in (".vcf", ".bcf"):
        name = name.with_suffix("")
    return _SUFFIXES.get(name.suffix)


def _part(path: str, encoding: str | None) -> Part:
    match _format(path):
        case "bed":
            return plink.bed_header(path, encoding)
        case "pgen":
            return plink.pgen_header(path, encoding)
        case "vcf":
            return vcf.header(path, encoding)
        case "bcf":
            return vcf.bcf_header(path)
        case "bgen":
            return bgen.header(path, encoding)
        case _:
            stems = (path, str(Path(path).with_suffix("")))
            near = [stem + suffix for stem in stems for suffix in _SUFFIXES if Path(stem + suffix).is_file()]
            remedy = f"Did you mean {near[0]}?" if near else "Give one of those."
            raise InputError(f"{path}: is not a .bed, .pgen, .vcf, .vcf.gz, .bcf or .bgen file. {remedy}")
