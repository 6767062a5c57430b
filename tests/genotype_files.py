"""Small cohorts, and plain writers of their files that share no code with the readers."""

import subprocess

import numpy as np

from fdrflow.io.genotypes import Genotypes, index, read_header
from tests.any_kind import frames, resolved, shard_blocks

FIXED = "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT"
META = [
    "##fileformat=VCFv4.2",
    *(f"##contig=<ID={chrom}>" for chrom in ("1", "2", "10", "X")),
    '##FORMAT=<ID=GT,Number=1,Type=String,Description="Call">',
    '##FORMAT=<ID=DS,Number=A,Type=Float,Description="Dosage">',
]


def linked_calls(markers, samples, seed=0, missing=0.0, copying=0.7):
    """Markers x samples, in which each haplotype tends to keep its allele from one marker to the next."""
    rng = np.random.default_rng(seed)
    alleles = rng.random((markers, 2, samples)) < rng.uniform(0.15, 0.85, (markers, 1, 1))
    for marker in range(1, markers):
        alleles[marker] = np.where(rng.random((2, samples)) < copying, alleles[marker - 1], alleles[marker])
    return np.where(rng.random((markers, samples)) < missing, np.nan, alleles.sum(axis=1)).astype(np.float32)


def sample_names(count):
    return [f"s{number}" for number in range(count)]


def write_records(path, records, samples):
    """Each record is 'CHROM POS ID REF ALT FORMAT cells...', with spaces."""
    lines = [*META, "\t".join([FIXED, *samples])]
    for fields in map(str.split, records):
        lines.append("\t".join([*fields[:5], ".", ".", ".", *fields[5:]]))
    path.write_text("\n".join(lines) + "\n")
    return path


def write_vcf(path, dosages, *, chrom="1", first=0, samples=None, separator="/"):
    records = []
    for number, row in enumerate(dosages, first):
        calls = [
            {0: "0/0", 1: "0/1", 2: "1/1"}.get(value, "./.").replace("/", separator) for value in row.round()
        ]
        if whole := not np.nansum(dosages % 1):
            cells = calls
        else:
            cells = [
                f"{call}:{value:.4f}".replace("nan", ".") for call, value in zip(calls, row, strict=True)
            ]
        records.append(
            f"{chrom} {1000 * (number + 1)} m{number} G A {'GT' if whole else 'GT:DS'} {' '.join(cells)}"
        )
    return write_records(path, records, samples or sample_names(dosages.shape[1]))


def write_bed(path, dosages, chroms=None):
    markers, samples = dosages.shape
    codes = np.zeros((markers, -(-samples // 4) * 4), np.uint8)
    codes[:, :samples] = np.select([dosages == 2, dosages == 1, dosages == 0], [0, 2, 3], 1)
    packed = (codes.reshape(markers, -1, 4) << np.array([0, 2, 4, 6])).sum(axis=2).astype(np.uint8)
    path.write_bytes(b"\x6c\x1b\x01" + packed.tobytes())
    bim = (
        f"{chrom}\tm{row}\t0\t{1000 * (row + 1)}\tA\tG\n" for row, chrom in enumerate(chroms or "1" * markers)
    )
    path.with_suffix(".bim").write_text("".join(bim))
    path.with_suffix(".fam").write_text(
        "".join(f"{name} {name} 0 0 0 -9\n" for name in sample_names(samples))
    )
    return path


def write_sheet(path, columns):
    rows = zip(*columns.values(), strict=True)
    lines = ["\t".join(["IID", *columns])]
    lines += [
        "\t".join([f"s{number}", *map(str, row)]).replace("nan", "NA") for number, row in enumerate(rows)
    ]
    path.write_text("\n".join(lines) + "\n")
    return path


def plink2(program, *arguments):
    command = [program("plink2"), "--threads", "1", "--memory", "640", *map(str, arguments)]
    subprocess.run(command, check=True, capture_output=True)


def read_all(paths, folder):
    """The header, the marker table as a dict of lists, and all dosages."""
    header = read_header(paths)
    markers = index(header, folder / "index")
    return header, markers.to_pydict(), Genotypes(folder / "index").dosages(np.arange(len(markers)))


def analysis_of(genotypes, samples, traits, **keys):
    inputs = {"genotypes": [str(genotypes)], "samples": list(map(str, samples)), "traits": traits}
    defaults = {
        "covariates": [],
        "qc": {"maf": 0.01, "missing": 0.05},
        "prune": {"window_kb": 500, "r2": 0.2},
        "pcs": 0,
    }
    return resolved("gwas", **inputs | defaults | keys)


def estimated(analysis, folder, shards=1, control=None):
    return frames(shard_blocks(analysis, folder, shards, control))
