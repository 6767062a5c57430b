"""Gzipped summary statistics of related traits, as large as asked, for the benchmarks to read."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv
from isal import igzip
from scipy.special import ndtr

from fdrflow.io.atomic import whole

CHROMOSOMES = 22
GENOME_LENGTH = 2_900_000_000
# Of the variants: those with an effect on some trait, and those that each file lacks.
SIGNAL_SHARE, ABSENT_SHARE = 0.01, 0.03
# The correlation of null z-scores, from samples that the traits share.
OVERLAP = 0.2
# Reference and alternative alleles, with their shares: transitions, transversions, palindromes and indels.
ALLELES = {
    ("A", "G"): 0.15, ("G", "A"): 0.17, ("C", "T"): 0.17, ("T", "C"): 0.15,
    ("A", "C"): 0.04, ("C", "A"): 0.04, ("G", "T"): 0.04, ("T", "G"): 0.04,
    ("A", "T"): 0.07, ("C", "G"): 0.08, ("A", "AT"): 0.025, ("CAG", "C"): 0.025,
}  # fmt: skip
ROWS_PER_WRITE = 1 << 18


@dataclass(frozen=True)
class Genome:
    sites: pa.Table
    frequency: np.ndarray
    noise: np.ndarray  # the part of z that the traits share under the null
    causal: np.ndarray
    effects: np.ndarray  # causal variants x traits, per standard deviation of the genotype


def make_files(folder: Path, variants: int, traits: int = 7) -> dict[str, Path]:
    """Each trait's file, in GWAS-SSF with `n` and `rsid`. Files that an earlier call made are kept.

    Every second trait counts the minor allele, and the last has its chromosomes in alphabetical order.
    """
    paths = {
        f"trait{trait + 1}": folder / f"sumstats-{variants}x{traits}" / f"trait{trait + 1}.tsv.gz"
        for trait in range(traits)
    }
    if not all(path.exists() for path in paths.values()):
        genome = _genome(variants, traits)
        for trait, path in enumerate(paths.values()):
            _write(path, genome, trait, traits)
    return paths


def _genome(variants: int, traits: int) -> Genome:
    rng = np.random.default_rng(0)
    coordinates = np.cumsum(rng.geometric(variants / GENOME_LENGTH, variants))
    chrom, pos = np.divmod(coordinates, coordinates[-1] // CHROMOSOMES + 1)
    pair = rng.choice(len(ALLELES), variants, p=[*ALLELES.values()])
    numbers = pa.array(1000 + 37 * rng.permutation(variants)).cast(pa.string())
    ref, alt = (pa.array(alleles).take(pair) for alleles in zip(*ALLELES, strict=True))
    ids = pc.binary_join_element_wise("rs", numbers, "")

    # An effect is shared by all traits, by half of them, or belongs to one.
    causal = np.flatnonzero(rng.random(variants) < SIGNAL_SHARE)
    own = np.arange(traits) == rng.integers(traits, size=(len(causal), 1))
    pattern = rng.choice(3, (len(causal), 1), p=[0.4, 0.3, 0.3])
    covered = (pattern == 0) | ((pattern == 1) & (np.arange(traits) < traits / 2)) | ((pattern == 2) & own)
    size = 0.006 * rng.standard_t(5, (len(causal), 1))
    return Genome(
        sites=pa.table({"chrom": chrom + 1, "pos": pos + 1, "ref": ref, "alt": alt, "id": ids}),
        frequency=0.01 + 0.98 * rng.beta(0.5, 1.2, variants),
        noise=rng.standard_normal(variants),
        causal=causal,
        effects=covered * size * (1 + 0.3 * rng.standard_normal(covered.shape)),
    )


def _write(path: Path, genome: Genome, trait: int, traits: int) -> None:
    rng = np.random.default_rng([1, trait])
    rows = np.flatnonzero(rng.random(len(genome.sites)) > ABSENT_SHARE)
    if trait == traits - 1:
        rank = np.argsort(np.argsort(np.arange(CHROMOSOMES + 1).astype(str)))
        rows = rows[np.argsort(rank[genome.sites["chrom"].to_numpy()[rows]], kind="stable")]
    effect = np.zeros(len(genome.sites))
    effect[genome.causal] = genome.effects[:, trait]
    samples = int(rng.integers(100_000, 400_000))

    with whole(path) as partial, igzip.open(partial, "wb", compresslevel=2) as file:
        for start in range(0, len(rows), ROWS_PER_WRITE):
            table = _rows(genome, rows[start : start + ROWS_PER_WRITE], effect, samples, trait % 2 == 1, rng)
            if not start:
                file.write("\t".join(table.column_names).encode() + b"\n")
            text = pa.BufferOutputStream()
            options = arrow_csv.WriteOptions(include_header=False, delimiter="\t", quoting_style="none")
            arrow_csv.write_csv(table, text, options)
            file.write(text.getvalue().to_pybytes())


def _rows(
    genome: Genome, rows: np.ndarray, effect: np.ndarray, samples: int, minor: bool, rng: np.random.Generator
) -> pa.Table:
    sites, frequency = genome.sites.take(rows), genome.frequency[rows]
    n = np.round(samples * rng.beta(20, 1, len(rows)))
    eaf = frequency + np.sqrt(frequency * (1 - frequency) / (2 * n)) * rng.standard_normal(len(rows))
    se = 1 / np.sqrt(2 * eaf * (1 - eaf) * n)
    noise = np.sqrt(OVERLAP) * genome.noise[rows] + np.sqrt(1 - OVERLAP) * rng.standard_normal(len(rows))
    z = effect[rows] * np.sqrt(n) + noise
    swapped = minor & (eaf > 0.5)
    return pa.table(
        {
            "chromosome": sites["chrom"],
            "base_pair_location": sites["pos"],
            "effect_allele": pc.if_else(swapped, sites["ref"], sites["alt"]),
            "other_allele": pc.if_else(swapped, sites["alt"], sites["ref"]),
            "beta": _printed(np.where(swapped, -z, z) * se),
            "standard_error": _printed(se),
            "effect_allele_frequency": _printed(np.where(swapped, 1 - eaf, eaf)),
            "p_value": _printed(np.maximum(2 * ndtr(-np.abs(z)), 1e-300)),
            "rsid": sites["id"],
            "n": n.astype(np.int64),
        }
    )


def _printed(values: np.ndarray, digits: int = 6) -> np.ndarray:
    scale = 10.0 ** (digits - 1 - np.floor(np.log10(np.abs(values))))
    return np.round(values * scale) / scale
