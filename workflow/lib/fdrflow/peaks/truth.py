"""How well signals agree with the causal variants of a simulation."""

from dataclasses import astuple, dataclass

import numpy as np

from fdrflow.compute.arrays import Indices, Matrix
from fdrflow.methods.description import Test
from fdrflow.peaks.inputs import JOINT, Genome, columns_of
from fdrflow.peaks.result import Signals
from fdrflow.peaks.usual_ld import WHOLE_CHROMOSOME
from fdrflow.simulate.causal import CausalVariants, one_to_one, right_signs


@dataclass(frozen=True)
class Accuracy:
    fdp: float  # of signals; or of signs, where they are called
    power: float  # the share of the causal variants that a lead found
    sets: int = 0
    holding: int = 0  # sets with a causal variant
    members: int = 0  # of all sets

    def rates(self) -> dict[str, float]:
        return vars(self)


def accuracy(genome: Genome, signals: Signals, causal: CausalVariants, test: Test) -> Accuracy:
    """Where each condition is tested alone, the rates are the conditions' means and the counts their sums."""
    parts, sets = [], signals.sets
    for condition in range(len(genome.correlation)) if test == "condition" else [JOINT]:
        acting = causal.effects[:, columns_of(condition)].any(axis=1)
        own, members = (
            (signals.condition == condition) | (test == "sign"),
            sets.take(sets.condition == condition),
        )
        leads, of_entry = np.unique(signals.lead[own], return_inverse=True)
        found = lead_accuracy(genome, leads, causal.rows[acting])
        fdp = found.fdp
        if test == "sign" and len(leads):
            signs = np.zeros((len(leads), len(genome.correlation)))
            signs[of_entry, signals.condition] = signals.posterior_mean
            right = right_signs(correlations_with(genome, leads, causal.rows), causal.effects, signs)
            fdp = 1 - right.sum() / len(signals)
        holding = np.unique(members.signal[np.isin(members.marker, causal.rows[acting])])
        parts.append(astuple(Accuracy(fdp, found.power, len(leads), len(holding), len(members))))
    fdp, power, *counts = np.transpose(parts)
    return Accuracy(float(fdp.mean()), float(power.mean()), *(int(each.sum()) for each in counts))


def lead_accuracy(genome: Genome, leads: Indices, causal: Indices) -> Accuracy:
    true = int(np.sum(one_to_one(correlations_with(genome, leads, causal)) >= 0))
    return Accuracy((len(leads) - true) / max(len(leads), 1), true / max(len(causal), 1))


def correlations_with(genome: Genome, leads: Indices, causal: Indices) -> Matrix:
    """Leads x causal variants; 0 between chromosomes."""
    r = np.zeros((len(leads), len(causal)))
    lead, variant = np.nonzero(
        np.abs(genome.coordinates[leads, None] - genome.coordinates[causal]) <= WHOLE_CHROMOSOME
    )
    rows = genome.ld_rows[leads[lead]], genome.ld_rows[causal[variant]]
    r[lead, variant] = np.nan_to_num(genome.linkage(None).real.known_correlations(*rows))
    return r
