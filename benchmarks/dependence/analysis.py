"""A study in memory, through the steps of a run: from the working copy to each method's discoveries."""

import shutil
import subprocess
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from benchmarks.dependence.studies import Study
from fdrflow.compute.arrays import Matrix
from fdrflow.io.effects import Effects
from fdrflow.io.scratch.feature_store import FeatureStore, write_labels
from fdrflow.kinds import ewas, mediation
from fdrflow.kinds.contract import Account, Shard
from fdrflow.kinds.individual.cohort import Cohort
from fdrflow.kinds.individual.features import standardised
from fdrflow.kinds.mediation import pairs
from fdrflow.methods.catalogue import CATALOGUE
from fdrflow.methods.running import run_method
from fdrflow.methods.scores import Scores
from fdrflow.methods.thresholds import bh_qvalue
from fdrflow.prep.outcomes import guessed_type
from fdrflow.stages.accuracy import accuracy
from fdrflow.stages.effects import write_effects_table
from fdrflow.stages.scores import read_scores
from tests.any_kind import settings_of

LEVEL = 0.05


def scores_of(study: Study, kind: str, factors: int | str, folder: Path) -> tuple[Scores, Matrix]:
    """The scores, under the null model that `auto` gives features, and the true effects of their rows."""
    settings = settings_for(study, kind)
    module: Any = ewas if kind == "ewas" else mediation
    cohort = stored(study, settings, folder)
    if factors:
        cohort = module.factors(settings, folder, factors).cohort
        cohort.save(folder)
    table = pa.concat_tables(block.effects for block in module.estimate(settings, folder, Shard()))
    write_effects_table(folder / "effects.parquet", [table])
    rows = table["mediator" if study.outcomes is not None else "id"].cast(pa.int64()).to_numpy()
    scores = replace(
        read_scores(Effects(folder / "effects.parquet")),
        annotations={name: values[rows] for name, values in study.annotations.items()},
        correlation=np.array(ewas.null_correlation(cohort)) if kind == "ewas" else np.eye(2),
    )
    return scores, study.effects[rows]


def judged(method: str, scores: Scores, effects: Matrix, dependence: str = "auto") -> tuple[float, int, bool]:
    """The false discovery proportion, the true discoveries, and whether a classical test stood in."""
    test = CATALOGUE[method].test
    outcome = run_method(CATALOGUE[method], scores, fdr=LEVEL, seed=1, dependence=dependence, options={})
    parts = list(outcome.parts)
    calls = [
        part.columns["discovery"] * (np.sign(part.columns["posterior_mean"]) if test == "sign" else 1)
        for part in parts
    ]
    found = accuracy(test, np.nan_to_num(np.column_stack(calls)), effects, ~np.isnan(scores.z))
    fallback = (parts[0].fit or outcome.fit)["fallback"] or ""
    return found.fdp, found.discoveries - found.false, "correlated" in fallback


def by_sva(studies: Sequence[Study], folder: Path) -> list[tuple[float, int, bool]] | None:
    """As `judged`, for sva with limma and BH; None without R."""
    if not shutil.which("Rscript"):
        return None
    for at, study in enumerate(studies):
        np.vstack([study.traits.T, study.values]).tofile(folder / f"{at}.values")
    samples = studies[0].values.shape[1]
    command = [
        "Rscript",
        str(Path(__file__).with_name("sva.R")),
        str(folder),
        str(len(studies)),
        str(samples),
    ]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    rows = []
    for at, study in enumerate(studies):
        calls = bh_qvalue(np.fromfile(folder / f"{at}.pvalues"))[:, None] <= LEVEL
        found = accuracy("condition", calls, study.effects, np.ones(calls.shape, bool))
        rows.append((found.fdp, found.discoveries - found.false, False))
    return rows


def settings_for(study: Study, kind: str) -> Any:
    shared: dict[str, Any] = {"name": "study", "kind": kind, "samples": []}
    if kind == "ewas":
        return settings_of(shared | {"traits": []})
    if study.outcomes is None:
        return settings_of(shared | {"exposure": "0", "outcome": "1"})
    return settings_of(shared | {"exposure": "0", "outcomes": "outcomes", "pairs": "pairs"})


def stored(study: Study, settings: Any, folder: Path) -> Cohort:
    """What the rule `qc` leaves in its folder."""
    features, samples = study.values.shape
    ids = pa.array(np.arange(features).astype(str))

    def store(name: str, values: Matrix) -> FeatureStore:
        labels, standard = standardised(pa.table({"id": ids, "name": ids}), values, 1)
        (copy := FeatureStore(folder, name, samples)).write([(labels, standard)])
        return copy

    first = store(ewas.STORE if settings.kind == "ewas" else "mediators", study.values)
    if study.outcomes is not None:
        stores = {"mediator": first, "outcome": store("outcomes", study.outcomes)}
        listed = pa.table(dict.fromkeys(stores, ids))
        write_labels(folder / mediation.PAIRS_FILE, pairs.resolve(settings, listed, stores, Account()))

    names = [str(at) for at in range(study.traits.shape[1])]
    types = [guessed_type(two_groups=bool(np.isin(trait, (0, 1)).all())) for trait in study.traits.T]
    known = [] if study.confounders is None else [*study.confounders.T]
    cohort = Cohort(
        indices=np.arange(samples),
        ids=[str(at) for at in range(samples)],
        traits=study.traits,
        trait_names=names,
        sheet_columns=names,
        types=types,
        covariates=np.column_stack([np.ones(samples), *known]),
        covariate_names=["intercept", *["known"] * len(known)],
        fewest_df=3,
        account=Account(details={"outcome_type": types[-1]}),
    )
    cohort.save(folder)
    return cohort
