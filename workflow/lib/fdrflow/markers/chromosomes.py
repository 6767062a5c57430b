"""The ways in which a chromosome is named, and which chromosomes are autosomes."""

import re
from collections.abc import Iterable

import pyarrow as pa
import pyarrow.compute as pc

from fdrflow.compute.arrays import Mask
from fdrflow.messages.notices import Notice

HUMAN_AUTOSOMES = 22
# PLINK gives these the numbers after the last autosome: 23 to 26 in humans, 30 to 33 in cattle.
_NUMBERED_BY_PLINK = ("X", "Y", "XY", "MT")
_NOT_AUTOSOMES = {*_NUMBERED_BY_PLINK, "Z", "W", "PAR1", "PAR2"}
_OTHER_SPELLINGS = {"M": "MT", "0X": "X", "0Y": "Y", "0M": "MT"}  # 0X is Oxford's


def chromosome_name(label: str) -> str:
    """chr1, 01 and 1.0 are 1. PLINK's chromosome 0 is none."""
    name = re.sub(r"^chr|(?<=\d)(\.0+)?(e\+00)?$", "", label, flags=re.IGNORECASE)
    if name.isdecimal():
        return str(int(name)).lstrip("0")
    upper = _OTHER_SPELLINGS.get(name.upper(), name.upper())
    return upper if upper in _NUMBERED_BY_PLINK else name


def plink_codes(autosomes: int = HUMAN_AUTOSOMES) -> dict[str, str]:
    """The chromosome that each of PLINK's later numbers stands for, such as X for 23."""
    return {str(number): name for number, name in enumerate(_NUMBERED_BY_PLINK, autosomes + 1)}


def standard_names(labels: Iterable[str], autosomes: int = HUMAN_AUTOSOMES) -> dict[str, str]:
    """One spelling for each of a data set's chromosomes, with PLINK's numbers as X, Y, XY and MT.

    The numbers stay if they cannot be PLINK's codes: X is there beside 23, or they run past the human 26.
    """
    names = {label: chromosome_name(label) for label in labels}
    codes, present = plink_codes(autosomes), {*names.values()}
    if _is_other_species(present, autosomes) or any({*pair} <= present for pair in codes.items()):
        return names
    return {label: codes.get(name, name) for label, name in names.items()}


def on_autosome(chrom: pa.Array | pa.ChunkedArray, autosomes: int = HUMAN_AUTOSOMES) -> Mask:
    """Which markers are on an autosome. `chrom` must cover the whole data set, as in `standard_names`."""
    names = standard_names(pc.unique(chrom).drop_null().to_pylist(), autosomes)
    labels = [label for label, name in names.items() if name.upper() not in _NOT_AUTOSOMES]
    return pc.is_in(chrom, pa.array(labels, pa.string())).to_numpy(zero_copy_only=False)


def species_warnings(chrom: pa.Array | pa.ChunkedArray, autosomes: int = HUMAN_AUTOSOMES) -> list[Notice]:
    """A warning if one of the numbered chromosomes may be X, because `autosomes` is not set."""
    names = {*map(chromosome_name, pc.unique(chrom).drop_null().to_pylist())}
    if not _is_other_species(names, autosomes) or names & {"X", "Z"}:
        return []
    last = max(int(name) for name in names if name.isdecimal())
    text = (
        f"The chromosomes are numbered up to {last}, so they are not human, and all are taken as autosomes. "
        "PLINK numbers X after the last autosome: set `autosomes` to their count, such as 29 for cattle."
    )
    return [Notice("non_human_chromosomes", text)]


def _is_other_species(names: set[str], autosomes: int) -> bool:
    beyond = range(HUMAN_AUTOSOMES + len(_NUMBERED_BY_PLINK) + 1, 96)  # PLINK allows 95 autosomes
    return autosomes == HUMAN_AUTOSOMES and any(str(number) in names for number in beyond)
