"""The saved counts as tables for the docs, with each missed target in bold."""

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.calibration.case import LEVELS
from benchmarks.signals.measure import GENOME_WIDE, METHODS, ONE_TRAIT, SIGNS
from benchmarks.signals.scenarios import SCENARIOS, Scenario
from benchmarks.tables import SAVED, bold_if, save_table
from fdrflow.compute.arrays import Vector
from fdrflow.methods.catalogue import CATALOGUE
from fdrflow.stages.calibration import ALLOWANCE

RIVALS = (GENOME_WIDE, "BH, clumped", "selective BH")
LD_NAMES = {"own": "own", "panel": "panel of 500"}
# BONuS's true signals over those of 5e-8, by the scenario's causal variants.
GAIN_TARGETS = {"150 causal (sd 4)": 1.6, "1,000 causal (sd 2)": 3}
LEAST_SAME, LEAST_HOLDING, MOST_BIAS = 0.95, 0.9, 0.1


@dataclass(frozen=True)
class Rates:
    """Means over the replicates, at each level."""

    true: Vector
    fdp: Vector
    se: Vector

    @property
    def exceeds(self) -> np.ndarray:
        return self.fdp > ALLOWANCE * np.array(LEVELS) + 2 * self.se


def saved_path(scenario: Scenario) -> Path:
    return SAVED / "signals" / f"{re.sub(r'[^a-z0-9]+', '-', scenario.name.lower()).strip('-')}.json"


def saved(scenario: Scenario) -> list[dict[str, Any]]:
    path = saved_path(scenario)
    return json.loads(path.read_text()) if path.exists() else []


def rates_of(scenario: Scenario) -> dict[str, Rates]:
    records, rates = saved(scenario), {}
    for key in records[0]["counts"]:
        true, false = np.array([record["counts"][key] for record in records]).transpose(2, 0, 1)
        fdp = false / np.maximum(true + false, 1)
        rates[key] = Rates(true.mean(axis=0), fdp.mean(axis=0), fdp.std(axis=0, ddof=1) / np.sqrt(len(fdp)))
    return rates


def publish() -> bool:
    """Save the tables and, once its scenarios are measured, draw the figure. False if a rate is exceeded."""
    measured = {each.name: rates_of(each) for each in SCENARIOS if len(saved(each)) > 1}
    runs = {each.name: bold_if(str(len(saved(each))), len(saved(each)) < each.runs) for each in SCENARIOS}
    misfits = {each.name: sum(record["misfit"]["panel"] for record in saved(each)) for each in SCENARIOS}
    refused = {name: f", refused in {count}" * bool(count) for name, count in misfits.items()}
    ours = [*METHODS[:2], SIGNS, *METHODS[2:]]
    titles = [CATALOGUE[name].title if name in CATALOGUE else name for name in ours]
    rows = [(name, ld, rates) for name, rates in measured.items() for ld in LD_NAMES]
    for at, level in enumerate(LEVELS):
        cells = (
            [
                name,
                LD_NAMES[ld] + refused[name] * (ld == "panel"),
                runs[name],
                *(_fdp(rates.get(f"{each}/{ld}"), at) for each in ours),
            ]
            for name, ld, rates in rows
        )
        save_table(f"signals_fdp_{round(100 * level)}", ["Scenario", "LD", "Runs", *titles], cells)
    save_table(
        "signals_power",
        [
            "Scenario",
            *RIVALS,
            *(CATALOGUE[name].title for name in METHODS[:3]),
            ONE_TRAIT,
            *(CATALOGUE[name].title for name in METHODS[3:]),
            "BONuS over 5e-8",
        ],
        (_power(name, rates) for name, rates in measured.items() if rates[f"{GENOME_WIDE}/own"].true[0]),
    )
    _seeds()
    _sets_and_effects([each for each in SCENARIOS if each.causal and each.name in measured])
    if all(each.name in measured for each in SCENARIOS[:5]):
        from benchmarks.signals.figure import draw

        draw(measured)
    return not any(
        rates[key].exceeds.any() for rates in measured.values() for key in rates if key.split("/")[0] in ours
    )


def _fdp(rates: Rates | None, at: int) -> str:
    return "" if rates is None else bold_if(f"{rates.fdp[at]:.3f} ({rates.se[at]:.3f})", rates.exceeds[at])


def _power(name: str, rates: dict[str, Rates]) -> list[str]:
    def rival(key: str) -> str:
        return f"{rates[f'{key}/own'].true[0]:.1f} ({rates[f'{key}/own'].fdp[0]:.0%})"

    def method(key: str, usual: str) -> str:
        found = [rates[f"{key}/{ld}"].true[0] for ld in LD_NAMES if f"{key}/{ld}" in rates]
        return " / ".join(bold_if(f"{true:.1f}", true < rates[f"{usual}/own"].true[0]) for true in found)

    gains = [
        rates[key].true[0] / rates[f"{GENOME_WIDE}/own"].true[0] for key in rates if key.startswith("bonus/")
    ]
    return [
        name,
        *map(rival, RIVALS),
        *(method(each, GENOME_WIDE) for each in METHODS[:3]),
        rival(ONE_TRAIT),
        *(method(each, ONE_TRAIT) for each in METHODS[3:]),
        " / ".join(bold_if(f"{gain:.2f}", gain < GAIN_TARGETS.get(name, 1)) for gain in gains),
    ]


def _seeds() -> None:
    checks = [[record["same"] for record in saved(scenario) if record["same"]] for scenario in SCENARIOS]
    rows = []
    for name in METHODS:
        by_scenario = np.array(
            [np.sum([each[name] for each in own], axis=0) for own in checks if own and name in own[0]]
        )
        if len(by_scenario):
            leads, signals, total = by_scenario.sum(axis=0)
            least = (by_scenario[:, 1] / np.maximum(by_scenario[:, 2], 1)).min()
            shares = [
                bold_if(f"{share:.1%}", share < LEAST_SAME)
                for share in (signals / total, least, leads / total)
            ]
            rows.append([CATALOGUE[name].title, *shares])
    save_table(
        "signals_seeds", ["Method", "Same signals", "In the worst scenario", "Same lead markers"], rows
    )


def _sets_and_effects(scenarios: list[Scenario]) -> None:
    """With the cohort's own LD / the panel's. Rates are over the signals of all runs."""

    def totals(scenario: Scenario, part: str, method: str) -> list[Vector]:
        records = [record[part] for record in saved(scenario)]
        keys = [key for ld in LD_NAMES if (key := f"{method}/{ld}") in records[0]]
        return [np.sum([record[key] for record in records], axis=0) for key in keys]

    def holding(scenario: Scenario, method: str) -> str:
        shares = (held / max(sets, 1) for sets, held, _ in totals(scenario, "sets", method))
        return " / ".join(bold_if(f"{share:.1%}", share < LEAST_HOLDING) for share in shares)

    def size(scenario: Scenario, method: str) -> str:
        return " / ".join(
            f"{members / max(sets, 1):.1f}" for sets, _, members in totals(scenario, "sets", method)
        )

    def bias(scenario: Scenario, method: str) -> str:
        excess = (shrunken / true - 1 for shrunken, _, true, *_ in totals(scenario, "effects", method))
        return " / ".join(bold_if(f"{each:+.0%}", abs(each) > MOST_BIAS) for each in excess)

    def plain(scenario: Scenario) -> list[str]:
        (_, estimate, true, covered, count), *_ = totals(scenario, "effects", "bh")
        return [f"{estimate / true - 1:+.0%}", f"{covered / count:.0%}"]

    titles = [CATALOGUE[name].title for name in METHODS]
    save_table(
        "signals_sets",
        ["Scenario", *titles, "Size, BONuS", "Size, BH"],
        (
            [each.name, *(holding(each, name) for name in METHODS), size(each, "bonus"), size(each, "bh")]
            for each in scenarios
            if not each.left_out
        ),
    )
    save_table(
        "signals_effects",
        ["Scenario", *titles, "BH's plain estimates", "BH's intervals"],
        ([each.name, *(bias(each, name) for name in METHODS), *plain(each)] for each in scenarios),
    )
