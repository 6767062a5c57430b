"""The inner loops of the VCF decoder. Every line ends in a line feed, which stops each scan."""

import numpy as np
from numpy.typing import NDArray

from fdrflow.compute.arrays import Indices, Matrix, Vector
from fdrflow.compute.compiled import kernel

Letters = NDArray[np.uint8]

FIELD_COUNT, BAD_CALL, BAD_DOSAGE = 1, 2, 3
_FIXED_FIELDS = 9
_TAB, _SPACE, _COLON, _COMMA, _DOT, _SLASH, _BAR, _ZERO, _MINUS, _PLUS, _E = b"\t :,./|0-+e"
_N, _A = b"na"
_LOWER_CASE = 32
# What a GT says of a sample that has a DS. A lone '.' is haploid to some programs and any ploidy to others.
_DIPLOID, _HAPLOID, _LONE_DOT = 0, 1, 2
# Imputation programs round each haplotype's dosage, so that a sum may pass its bound by a little.
_ROUNDING = 0.011
_INVALID = -1.0
_POWERS = 10.0 ** np.arange(300)


@kernel()
def field_bounds(text: Letters, starts: Indices, ends: Indices) -> Indices:
    """Where each line's first ten fields begin (-1 if it has fewer), and where its last one ends."""
    bounds = np.full((len(starts), _FIXED_FIELDS + 2), -1, np.int64)
    for line in range(len(starts)):
        at, end, field = starts[line], ends[line], 1
        while end > at and (text[end - 1] == _TAB or text[end - 1] == _SPACE):
            end -= 1
        bounds[line, 0], bounds[line, -1] = at, end
        while at < end and field <= _FIXED_FIELDS:
            if text[at] == _TAB:
                bounds[line, field] = at + 1
                field += 1
            at += 1
    return bounds


@kernel()
def decode(text: Letters, rows: Indices, out: Matrix) -> tuple[int, int, int]:
    """Fill `out`, and return the first fault (0 for none) with its row and sample.

    A row is: start and end of the samples' text, indices of GT and DS in FORMAT, allele, number of ALTs.
    """
    ploidies = np.zeros(out.shape[1], np.int8)
    no_field = np.int64(-1)  # typed, or numba would compile a second copy for the literal
    for row in range(len(rows)):
        start, end, gt, ds, allele, alts = rows[row]
        regular = gt == 0 and ds < 0 and alts == 1 and end - start == 4 * out.shape[1] - 1
        if not (regular and _plain_calls(text[start : end + 1], out[row])):
            fault, sample = _any_fields(text, start, end, gt, ds, allele, alts, out[row], ploidies)
            # Programs disagree on how to write a site with several ALT alleles, so it does not stop the run.
            if fault == BAD_DOSAGE and alts > 1:
                fault, sample = _any_fields(text, start, end, gt, no_field, allele, alts, out[row], ploidies)
            if fault == BAD_CALL and alts > 1:
                fault, out[row] = 0, np.nan
            if fault:
                return fault, row, sample
    return 0, 0, 0


@kernel()
def _plain_calls(text: Letters, out: Vector) -> bool:
    """The usual line, of four bytes a sample, without a branch. False if it is anything else."""
    words, others = text.view(np.uint32), 0
    for sample in range(len(out)):
        word = words[sample]
        # The last sample ends in a line feed, not a tab.
        word = np.uint32((word & 0xFFFFFF) | _TAB << 24 if sample == len(out) - 1 else word)
        # With each allele's lowest bit cleared, a call reads "0/0" or "0|0"; a missing one, "./." or ".|.".
        shape = np.uint32(word & 0xFFFEFFFE)
        called = (shape == 0x09302F30) | (shape == 0x09307C30)
        missing = (word == 0x092E2F2E) | (word == 0x092E7C2E)
        others |= not (called | missing)
        out[sample] = np.float32(np.int32((word & 1) + (word >> 16 & 1))) if called else np.float32(np.nan)
    return not others


@kernel()
def _any_fields(
    text: Letters,
    at: int,
    end: int,
    gt: int,
    ds: int,
    allele: int,
    alts: int,
    out: Vector,
    ploidies: NDArray[np.int8],
) -> tuple[int, int]:
    top_haploid, top_lone_dot, writes_ploidy = 0.0, 0.0, False
    for sample in range(len(out)):
        if at >= end:
            return FIELD_COUNT, sample
        call, dosage, ploidy, field = np.nan, np.nan, 2, 0
        while True:
            if field == gt:
                at, call, ploidy = _call(text, at, allele, alts)
                if call == _INVALID or not (at >= end or text[at] == _TAB or text[at] == _COLON):
                    return BAD_CALL, sample
            elif field == ds:
                at, dosage = _dosage(text, at, allele, alts)
                if dosage == _INVALID or not (at >= end or text[at] == _TAB or text[at] == _COLON):
                    return BAD_DOSAGE, sample
            else:
                while at < end and text[at] != _TAB and text[at] != _COLON:
                    at += 1
            at, field = at + 1, field + 1
            if at > end or text[at - 1] == _TAB:
                break
        # A haploid call, or a missing diploid one written as './.', shows that the program minds ploidy.
        writes_ploidy |= gt >= 0 and (ploidy == 1) != np.isnan(call)
        ploidies[sample] = _DIPLOID
        if ploidy == 1 and not np.isnan(dosage):
            if np.isnan(call):
                ploidies[sample], top_lone_dot = _LONE_DOT, max(top_lone_dot, dosage)
            else:
                ploidies[sample], top_haploid = _HAPLOID, max(top_haploid, dosage)
        out[sample] = call if np.isnan(dosage) else min(dosage, 2.0)
    # Most programs give a haploid sample a dosage from 0 to 1; some have doubled it already.
    if top_haploid + top_lone_dot > 0 and top_haploid <= 1 + _ROUNDING:
        lone_dots_too = writes_ploidy and top_lone_dot <= 1 + _ROUNDING
        for sample in range(len(out)):
            if ploidies[sample] == _HAPLOID or (lone_dots_too and ploidies[sample] == _LONE_DOT):
                out[sample] = min(2 * out[sample], 2.0)
    return (FIELD_COUNT if at <= end else 0), 0


@kernel(inline="always")
def _call(text: Letters, at: int, allele: int, alts: int) -> tuple[int, float, int]:
    """Where a GT ends, its copies of the allele on the diploid scale, and its ploidy."""
    copies, ploidy = 0.0, 0
    # VCF 4.4 lets the first allele have a phase mark too.
    at += text[at] == _SLASH or text[at] == _BAR
    while True:
        first, number = at, 0
        while 0 <= text[at] - np.int64(_ZERO) <= 9 and number <= alts:
            number, at = 10 * number + int(np.int64(text[at])) - _ZERO, at + 1
        if at == first and text[at] == _DOT:
            copies, at = np.nan, at + 1
        ploidy += 1
        if at == first or number > alts or ploidy > 2:
            return at, _INVALID, ploidy
        copies += number == allele
        if text[at] != _SLASH and text[at] != _BAR:
            return at, copies * (3 - ploidy), ploidy
        at += 1


@kernel(inline="always")
def _dosage(text: Letters, at: int, allele: int, alts: int) -> tuple[int, float]:
    """Where a DS ends, and its value for the allele."""
    chosen, count = np.nan, 0
    while True:
        at, value = _number(text, at)
        count += 1
        if value < -_ROUNDING or value > 2 + _ROUNDING:
            return at, _INVALID
        if count == allele and not np.isnan(value):
            chosen = max(value, 0.0)
        if text[at] != _COMMA:
            return at, chosen if count == alts or (count == 1 and np.isnan(value)) else _INVALID
        at += 1


@kernel(inline="always")
def _number(text: Letters, at: int) -> tuple[int, float]:
    """Where a decimal number ends, and its value: NaN if it is missing, out of range if it is no number."""
    first, sign = at, -1.0 if text[at] == _MINUS else 1.0
    at += text[at] == _MINUS or text[at] == _PLUS
    is_n = text[at] | _LOWER_CASE == _N
    if is_n and text[at + 1] | _LOWER_CASE == _A and text[at + 2] | _LOWER_CASE == _N:
        return at + 3, np.nan
    whole, at, digits = _digits(text, at, 0.0)
    decimals = 0
    if text[at] == _DOT:
        whole, at, decimals = _digits(text, at + 1, whole)
    if digits + decimals == 0:
        # PLINK 2 leaves out a dosage that equals the call, and in a BCF that prints as an empty field.
        return at, np.nan if at == first + (text[first] == _DOT) else _INVALID
    value = sign * whole / _POWERS[min(decimals, len(_POWERS) - 1)]
    if text[at] | _LOWER_CASE == _E:
        down = text[at + 1] == _MINUS
        power, at, digits = _digits(text, at + 1 + (down or text[at + 1] == _PLUS), 0.0)
        value = value * 10.0 ** min(-power if down else power, 300.0) if digits else _INVALID
    return at, value


@kernel(inline="always")
def _digits(text: Letters, at: int, value: float) -> tuple[float, int, int]:
    first = at
    while 0 <= text[at] - np.int64(_ZERO) <= 9:
        value, at = 10 * value + (np.int64(text[at]) - _ZERO), at + 1
    return value, at, at - first
