"""Each function writes a study's files, and gives its config keys."""

import numpy as np
import pandas as pd
from scipy import special

HOSTILE_TRAITS = ["<script>", "=1+1", "$x^"]
HOSTILE_MARKERS = ["</script><script>alert(1)</script>", "=1+1", "$x^", "$a$_<b>"]
# Each of the first markers has a copy 1 kb on, but for a few samples; pruning keeps one of the two.
PAIRS = 30


def _write(path, values, ids, columns):
    pd.DataFrame(values, pd.Index(ids, name="id"), columns).to_csv(path, sep="\t")
    return path


def gwas(folder, rng):
    samples, markers = [f"s{at}" for at in range(3000)], 600
    calls = rng.binomial(2, rng.uniform(0.1, 0.5, (markers, 1)), (markers, len(samples)))
    calls[1 : 2 * PAIRS : 2, 400:] = calls[: 2 * PAIRS : 2, 400:]
    # The markers with hostile names count twice, so that theirs are the peaks to be labelled.
    causal = calls[[*range(1, 2 * PAIRS, 2), *range(100, 500, 10), *range(100, 500, 100)]]
    liability = ((causal.T - causal.mean(axis=1)) / causal.std(axis=1)).sum(axis=1)
    traits = np.outer(liability, [1, -1, 0.5]) + rng.normal(0, 7, (len(samples), 3))
    ids = [f"rs{at}" for at in range(markers)]
    ids[100:500:100] = HOSTILE_MARKERS
    lines = [
        "##fileformat=VCFv4.2",
        "\t".join(["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT", *samples]),
    ]
    for at, row in enumerate(np.array(["0/0", "0/1", "1/1"])[calls]):
        position = (at // 2 + 1) * 600_000 + at % 2 * 1000
        site = [["2", "10", "X"][at // 200], str(position), ids[at], "A", "G", ".", ".", ".", "GT"]
        lines.append("\t".join([*site, *row]))
    (folder / "cohort.vcf").write_text("\n".join(lines) + "\n")
    return {
        "kind": "gwas",
        "genotypes": folder / "cohort.vcf",
        "samples": _write(folder / "traits.tsv", traits, samples, HOSTILE_TRAITS),
        "traits": HOSTILE_TRAITS,
        "annotations": ["maf"],
        "prune": {"r2": 0.3},
        "hart": {"tail_check": False},
    }


def _effects(folder, rng, markers, conditions, signals):
    se = rng.uniform(0.5, 2, (markers, 1)) * np.ones(conditions)
    estimates = rng.normal(size=se.shape) * se
    estimates[:signals] += rng.normal(0, 8, (signals, 1))
    labels = [f"m{at}" for at in range(markers)], [f"tissue_{at}" for at in range(conditions)]
    return {
        "kind": "effects",
        "estimates": _write(folder / "estimates.tsv", estimates, *labels),
        "standard_errors": _write(folder / "errors.tsv", se, *labels),
    }


def nothing(folder, rng):
    return _effects(folder, rng, 500, 2, 0) | {"fdr": 0.001}


def few(folder, rng):
    return _effects(folder, rng, 60, 2, 10)


def wide(folder, rng):
    return _effects(folder, rng, 600, 120, 30) | {"methods": ["bonus"]}


def pvalues(folder, rng):
    z = rng.normal(size=3000) + 6 * (np.arange(3000) < 60)
    path = _write(folder / "p.tsv", 2 * special.ndtr(-np.abs(z)), [f"m{at}" for at in range(3000)], ["trait"])
    return {"kind": "effects", "pvalues": path}


def sumstats(folder, rng):
    """One chromosome, on which some markers have no position."""
    sites = pd.DataFrame(
        {"rsid": [f"rs{at}" for at in range(400)], "chr": 7, "effect_allele": "A", "other_allele": "G"}
    )
    sites["pos"] = pd.array([(at + 1) * 10**6 if at % 10 else None for at in range(400)], "Int64")
    files = {trait: folder / f"{trait}.tsv" for trait in ("bmi", "hdl")}
    for path in files.values():
        beta = 0.1 * (rng.normal(size=len(sites)) + 7 * (sites.index < 12))
        sites.assign(beta=beta, se=0.1).to_csv(path, sep="\t", index=False, na_rep="NA")
    return {"kind": "sumstats", "files": files, "methods": ["bh"]}


def mediation(folder, rng):
    samples, ids = [f"s{at}" for at in range(150)], [f"cg{at}" for at in range(400)]
    exposure = rng.normal(size=len(samples))
    mediators = rng.normal(size=(len(ids), len(samples))) + np.outer(np.arange(len(ids)) < 30, exposure)
    outcome = mediators[:3].sum(axis=0) + rng.normal(size=len(samples))
    truth = np.column_stack([np.arange(len(ids)) < 30, np.arange(len(ids)) < 3]).astype(int)
    return {
        "kind": "mediation",
        "mediators": _write(folder / "mediators.tsv", mediators, ids, samples),
        "samples": _write(folder / "sheet.tsv", np.c_[exposure, outcome], samples, ["smoking", "pressure"]),
        "exposure": "smoking",
        "outcome": "pressure",
        "truth": _write(folder / "truth.tsv", truth, ids, ["alpha", "beta"]),
        "calibrate": {"always": True, "replicates": 2},
    }


STUDIES = {study.__name__: study for study in (gwas, nothing, few, wide, pvalues, sumstats, mediation)}
