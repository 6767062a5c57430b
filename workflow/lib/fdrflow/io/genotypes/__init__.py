"""Genotypes in .bed, .pgen, VCF, BCF or BGEN, in one file or many, behind one interface.

    header = read_header(paths)                 # quick: samples, marker count, the files that are read
    markers = index(header, folder)             # once: the marker table; converts formats that cannot seek
    genotypes = Genotypes(folder, samples)      # in any later job; `samples` index header.samples
    genotypes.dosages(rows)                     # `rows` index the marker table
    genotypes.dosages(rows_of(markers, ids))    # by ID; check first that no row is -1
    ld.prune(genotypes.read, rows, ...)    # prunes any set of them

`index` is `decode`, `combine` and `read_markers`, which the workflow runs in separate jobs.

A dosage counts the effect allele: ALT, column 5 of a .bim, or the second allele of a BGEN. A site with
several ALT alleles gives one marker for each, and a haploid call counts 0 or 2.

`files` has the headers and `reader` the matrix. The formats are `plink`, `vcf` (with `vcf_kernels`) and
`bgen`; `part` is what they share, and `store` the copy of those that cannot seek.
"""

from fdrflow.io.genotypes.files import Header, is_genotypes, read_header
from fdrflow.io.genotypes.reader import Genotypes, combine, decode, index, read_markers, rows_of, share_index

__all__ = [
    "Genotypes",
    "Header",
    "combine",
    "decode",
    "index",
    "is_genotypes",
    "read_header",
    "read_markers",
    "rows_of",
    "share_index",
]
