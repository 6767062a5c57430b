"""A small cohort on disk, for tests that run whole analyses."""

import json

import numpy as np
import pandas as pd

from fdrflow.locations.demo import FILES, read_recipe
from fdrflow.stages.demo import write_demo


def write_cohort(folder, markers=9000):
    """The demo's files, smaller. There are enough SNPs for three shards."""
    recipe = read_recipe()
    recipe["samples"] = recipe["methylation"]["samples"] = 400
    recipe["genotypes"]["markers"] = markers
    recipe["traits"]["effect_sd"] = 0.8
    for pathway in recipe["traits"]["pathways"]:
        pathway["markers"] = 10
    recipe["methylation"]["markers"], recipe["expression"]["genes"] = 2000, 1500
    paths = {key: folder / name for key, name in FILES.items()}
    write_demo(recipe, paths)
    return paths


def write_scores(path, markers=2000, conditions=("a", "b"), ids=None, seed=0):
    """z-scores whose first twentieth has an effect of 5 in every condition."""
    z = np.random.default_rng(seed).standard_normal((markers, len(conditions)))
    z[: markers // 20] += 5
    names = [*(ids or []), *(f"m{number}" for number in range(len(ids or []), markers))]
    pd.DataFrame(z, pd.Index(names, name="id"), list(conditions)).to_csv(path, sep="\t")
    return path


def write_config(path, analyses, **top):
    path.write_text(json.dumps({**top, "analyses": analyses}, default=str, ensure_ascii=False, indent=1))
    return path


def gwas_of(cohort, **keys):
    files = {"genotypes": cohort["genotypes"], "samples": cohort["samples"]}
    return {"kind": "gwas", **files, "traits": ["HDL", "LDL"], "covariates": ["age", "sex"], **keys}


def ewas_of(cohort, **keys):
    files = {"matrix": cohort["methylation"], "samples": cohort["samples"]}
    return {"kind": "ewas", **files, "traits": ["pack_years"], "covariates": ["age", "sex", "plate"], **keys}


def mediation_of(cohort, **keys):
    files = {"mediators": cohort["methylation"], "outcomes": cohort["expression"], "pairs": cohort["pairs"]}
    sheet = {"samples": cohort["samples"], "exposure": "pack_years", "covariates": ["age", "sex", "plate"]}
    return {"kind": "mediation", **files, **sheet, "transform": "mvalue", **keys}
