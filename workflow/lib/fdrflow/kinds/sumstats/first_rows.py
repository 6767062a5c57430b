"""A file's first rows, read as a run reads them, so that `fdrflow check` gives the same messages."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fdrflow.compute.arrays import Vector
from fdrflow.io.sumstats import Reading, read_rows
from fdrflow.messages.notices import Notice
from fdrflow.prep.sumstats import consistency
from fdrflow.prep.sumstats.derive import derive
from fdrflow.prep.sumstats.faults import Fault

EAF_MAY_BE_MAF = "eaf_may_be_maf"
WITHOUT_DF = Notice(
    "no_degrees_of_freedom",
    "no degrees of freedom are given, so the statistics are taken as z-scores. In a small study that "
    "overstates them and gives false discoveries. Set `df`: usually the samples less the model's terms.",
)


def checked(reading: Reading, options: Mapping[str, Any], annotations: Sequence[str]) -> Reading:
    """The reading with further warnings, and corrected if the estimates prove to be ratios."""
    batches = [*read_rows(replace(reading, table=reading.table.preview()), annotations)]
    given, columns, warnings = batches[0].numbers if batches else {}, reading.columns, [*reading.warnings]

    def warn(code: str, text: str) -> None:
        warnings.append(Notice(code, text).about(reading.table.path))

    if consistency.estimate_is_ratio(given):
        column, declared = columns["estimate"], "estimate" in options.get("columns", {})
        if not declared:
            columns = {"odds_ratio" if name == "estimate" else name: at for name, at in columns.items()}
        warn(
            "estimates_are_ratios",
            f"column '{column}' holds odds or hazard ratios, judging by its limits or p-values. "
            + ("Read as `estimate`, every effect is positive. " if declared else "Its logarithm is used. ")
            + "Name it as `odds_ratio` under `columns`.",
        )
    elif consistency.limits_miss_estimate(given):
        warn(
            "off_centre_limits",
            f"the limits '{columns['ci_lower']}' and '{columns['ci_upper']}' are not centred on the effect. "
            "Check that they belong to it and are on its scale, or list them under `ignore`.",
        )
    if consistency.ratio_opposes_estimate(given):
        warn(
            "ratio_opposes_estimate",
            f"'{columns['estimate']}' and '{columns['odds_ratio']}' disagree in direction, and the first is "
            "used. Look up which of them counts the effect allele, and list the other under `ignore`.",
        )
    if given and (fault := derive(given, own_test=reading.layout.own_test).fault).all():
        warn(
            "unusable_first_rows",
            f"none of its first {len(fault):,} rows can be used ({Fault(fault[0]).phrase}). Check the "
            "columns, and `ignore` any that is empty.",
        )
    if _may_need_df(reading, given, options):
        warnings.append(WITHOUT_DF.about(reading.table.path))
    warnings += minor_allele_warnings(reading, given["eaf"]) if "eaf" in given else []
    return replace(reading, columns=columns, warnings=warnings)


def minor_allele_warnings(reading: Reading, eaf: Vector) -> list[Notice]:
    if reading.layout.own_frequency or not reading.has("eaf") or not consistency.stops_at_half(eaf):
        return []
    text = (
        f"the frequency '{reading.columns['eaf']}' never passes 0.5. Unless the effect allele is always the "
        "minor one, name it as `maf` under `columns`, or A/T and C/G SNPs may be aligned wrongly."
    )
    return [Notice(EAF_MAY_BE_MAF, text).about(reading.table.path)]


def _may_need_df(reading: Reading, given: Mapping[str, Vector], options: Mapping[str, Any]) -> bool:
    """A p-value has the degrees of freedom in it. A study of variants is large unless it says otherwise."""
    if reading.has("df", "p", "neg_log10_p") or "df" in options or not given:
        return False
    if reading.has("t"):
        return True
    if not reading.has("estimate", "odds_ratio"):
        return False
    sizes = np.atleast_1d(options.get("n", given.get("n", np.nan)))
    if np.isfinite(sizes).any():
        return bool(np.nanmedian(sizes) < consistency.LARGE_SAMPLE)
    spread = given["se"] if "se" in given else given.get("ci_upper", sizes) - given.get("ci_lower", sizes)
    return not reading.has_alleles and consistency.may_be_small_study(spread)
