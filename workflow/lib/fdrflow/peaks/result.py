"""A method's signals as one table, whatever it tests."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING

import numpy as np

from fdrflow.compute.arrays import Indices, Mask, Matrix, Vector
from fdrflow.messages.notices import Notice
from fdrflow.methods.thresholds import step_up
from fdrflow.peaks.fine_mapping import FineMapped
from fdrflow.peaks.found import Columns
from fdrflow.peaks.inputs import JOINT
from fdrflow.prep.loci import chromosome_and_position
from fdrflow.prep.tails import p_from_z

if TYPE_CHECKING:
    import pandas as pd

_INTERVAL = 1.959963985  # posterior standard deviations on either side, for 95%


@dataclass(frozen=True, kw_only=True)
class CredibleSets(Columns):
    """The members of each signal's credible set, the likeliest first.

    Attributes
    ----------
    signal : the row of the signal's lead.
    condition : the column of z that the set is in, or -1 if it is for all.
    marker : the member's row.
    pip : its chance of being the causal variant, if the signal is true and that variant is a marker.
    r2 : with the lead; NaN where the LD is unknown.
    """

    signal: Indices
    condition: Indices
    marker: Indices
    pip: Vector
    r2: Vector

    def to_frame(self) -> "pd.DataFrame":
        """One row per member."""
        import pandas as pd

        return pd.DataFrame(vars(self))


def _nothing() -> np.ndarray:
    return np.empty(0, int)


def _no_sets() -> CredibleSets:
    return CredibleSets(**{each.name: _nothing() for each in fields(CredibleSets)})


@dataclass(frozen=True, kw_only=True)
class Signals:
    """Independent signals, best first. mash has an entry for each signal and condition whose sign it calls.

    For a joint test, the values of one condition are those of the lead's strongest.

    Attributes
    ----------
    lead : the row of the marker that leads the signal.
    condition : the column of z that the signal is in, or -1 for a joint test of all.
    qvalue : the lowest level at which it would be reported.
    start, end : the positions between which its markers lie.
    markers : how many markers belong to it.
    new : True if stepwise conditioning at 5e-8 does not find it.
    ld_known : False for a marker that the panel lacks, which stands alone because it passes 5e-8.
    posterior_mean, posterior_sd : the lead's effect, free of the winner's curse. Without `se`, in units of z.
    posterior_low, posterior_high : its 95% interval.
    lfsr : the chance that the effect is 0 or has the other sign.
    joint_z, joint_pvalue : the lead's, given the other signals.
    set_size, set_purity : of its credible set. Purity is the least absolute correlation of two members.
    by_condition : for a joint test, `joint_z`, `lfsr` and the posterior's values as signals x conditions.
    sets : the credible sets' members.
    genome_wide : how many signals stepwise conditioning at 5e-8 finds, counted as the method counts.
    hits_left_out : how many markers pass 5e-8 and belong to no signal.
    warnings : sentences, for all signals.
    """

    lead: Indices
    condition: Indices
    qvalue: Vector
    start: Indices
    end: Indices
    markers: Indices
    new: Mask
    ld_known: Mask
    posterior_mean: Vector
    posterior_sd: Vector = field(default_factory=_nothing)
    posterior_low: Vector = field(default_factory=_nothing)
    posterior_high: Vector = field(default_factory=_nothing)
    lfsr: Vector = field(default_factory=_nothing)
    joint_z: Vector = field(default_factory=_nothing)
    joint_pvalue: Vector = field(default_factory=_nothing)
    set_size: Indices = field(default_factory=_nothing)
    set_purity: Vector = field(default_factory=_nothing)
    by_condition: Mapping[str, Matrix] = field(default_factory=dict)
    sets: CredibleSets = field(default_factory=_no_sets)
    genome_wide: int = 0
    hits_left_out: int = 0
    warnings: tuple[Notice, ...] = ()

    def __len__(self) -> int:
        return len(self.lead)

    def columns(self) -> dict[str, np.ndarray]:
        """The arrays with a value for each entry, by name. Those by condition are `lfsr.0` and so on."""
        own = {name: values for name, values in vars(self).items() if isinstance(values, np.ndarray)}
        for name, table in self.by_condition.items():
            own |= {f"{name}.{at}": column for at, column in enumerate(table.T)}
        return {name: values for name, values in own.items() if len(values) == len(self)}

    def to_frame(self) -> "pd.DataFrame":
        """One row per entry."""
        import pandas as pd

        return pd.DataFrame(self.columns())


def signals_of(
    parts: Mapping[int, FineMapped],
    *,
    calls_signs: bool,
    fdr: float,
    genome_wide: int,
    hits: int,
    warnings: Sequence[Notice],
) -> Signals:
    """`parts` has a method's signals in each condition, or under JOINT."""
    tables, sets, by_condition = [], [], {}
    for condition, part in parts.items():
        signals, (mean, sd), lfsr = (
            part.signals,
            part.posterior.moments(),
            part.posterior.lfsr(part.signals.local_fdr),
        )
        cells = {
            "posterior_mean": mean,
            "posterior_sd": sd,
            "posterior_low": mean - _INTERVAL * sd,
            "posterior_high": mean + _INTERVAL * sd,
            "lfsr": lfsr,
            "joint_z": signals.joint_z,
        }
        at, qvalue, named = np.arange(len(signals)), signals.qvalue, np.full(len(signals), condition)
        column = signals.strongest
        if calls_signs:
            # The level must hold both over signals and over signs, and a signal needs a sign.
            of_signs = np.maximum(np.where(lfsr < 0.5, step_up(lfsr), 1), qvalue[:, None])
            at, column = np.nonzero(of_signs <= fdr)
            qvalue, named = of_signs[at, column], column
        elif condition == JOINT:
            by_condition = cells
        table = {name: values[at] for name, values in vars(signals).items()}
        table |= {name: values[at, column] for name, values in cells.items()}
        tables.append(table | {"condition": named, "qvalue": qvalue})
        members = part.members.take(np.isin(part.members.signal, signals.lead[at]))
        sets.append(CredibleSets(**vars(members), condition=np.full(len(members), condition)))
        hits -= int(signals.hits[np.unique(at)].sum())

    columns = {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
    del columns["hits"], columns["local_fdr"], columns["strongest"]
    columns |= {name: chromosome_and_position(columns[name])[1] for name in ("start", "end")}
    columns["joint_pvalue"] = p_from_z(columns["joint_z"])
    order = np.lexsort((-columns.pop("score"), columns["qvalue"], ~columns["ld_known"]))
    columns = {name: values[order] for name, values in columns.items()}
    return Signals(
        **columns,
        by_condition={name: values[order] for name, values in by_condition.items()},
        sets=_in_order(
            CredibleSets.joined(sets), columns["lead"], np.where(calls_signs, JOINT, columns["condition"])
        ),
        genome_wide=genome_wide,
        hits_left_out=hits,
        warnings=tuple(warnings),
    )


def _in_order(sets: CredibleSets, leads: Indices, conditions: Indices) -> CredibleSets:
    place = {
        key: at for at, key in reversed([*enumerate(zip(leads.tolist(), conditions.tolist(), strict=True))])
    }
    keys = zip(sets.signal.tolist(), sets.condition.tolist(), strict=True)
    return sets.take(np.argsort(np.array([place[key] for key in keys], int), kind="stable"))
