"""Checks of the arguments of `fdrflow.signals`."""

import numpy as np
from numpy.typing import ArrayLike

from fdrflow.compute.arguments import check_choice, numbers
from fdrflow.compute.arrays import Indices, Matrix, Vector
from fdrflow.messages.errors import InputError, listing
from fdrflow.methods.catalogue import CATALOGUE
from fdrflow.prep.loci import coordinates_of

METHODS = tuple(name for name, method in CATALOGUE.items() if method.has_signals)


def table_of(name: str, values: ArrayLike, rows: int | None = None) -> Matrix:
    table = numbers(name, np.asarray(values)[:, None] if np.ndim(values) == 1 else values, 2)
    if rows is not None and len(table) != rows:
        raise InputError(f"{name} has {len(table):,} rows, but must have {rows:,}.")
    return table


def check_method(method: str, z: Matrix, se: Matrix | None, annotations: Matrix | None) -> None:
    check_choice("method", method, METHODS)
    title, needs = CATALOGUE[method].title, CATALOGUE[method].needs
    if "conditions" in needs and z.shape[1] < 2:
        others = listing(repr(name) for name in METHODS if "conditions" not in CATALOGUE[name].needs)
        raise InputError(f"{title} needs several conditions, but z has one. Use one of {others}.")
    if "se" in needs and se is None:
        raise InputError(f"{title} needs standard errors. Give `se`.")
    if "annotations" in needs and annotations is None:
        raise InputError(f"{title} needs something known of each marker. Give `annotations`.")


def checked_genotypes(values: ArrayLike, markers: int) -> np.ndarray:
    genotypes = np.asarray(values)
    if (
        genotypes.ndim != 2
        or len(genotypes) != markers
        or genotypes.dtype.kind not in "fiu"
        or not genotypes.size
    ):
        raise InputError(
            f"genotypes has shape {genotypes.shape}, but must hold numbers, with a row for each of the "
            f"{markers:,} markers of z and a column per person."
        )
    if np.fmin.reduce(genotypes, axis=None) < 0 or np.fmax.reduce(genotypes, axis=None) > 2:
        raise InputError("genotypes must lie between 0 and 2. Give allele counts, with NaN for missing.")
    return genotypes


def checked_coordinates(chrom: ArrayLike, pos: ArrayLike, markers: int) -> Indices:
    chrom, pos = np.asarray(chrom), numbers("pos", pos, 1)
    if not chrom.shape == pos.shape == (markers,):
        raise InputError(f"chrom and pos must have one value for each of the {markers:,} markers of z.")
    if not (pos >= 1).all():
        raise InputError("pos must be 1 or more for every marker. Leave out those without a position.")
    return coordinates_of(np.unique(chrom.astype(str), return_inverse=True)[1], pos.astype(np.int64))


def checked_frequency(values: ArrayLike, markers: int) -> Vector:
    frequency = numbers("frequency", values, 1)
    if len(frequency) != markers or (np.abs(frequency - 0.5) > 0.5).any():
        raise InputError(
            f"frequency must have a value from 0 to 1, or NaN, for each of the {markers:,} markers."
        )
    return frequency


def checked_df(values: ArrayLike, conditions: int) -> Vector:
    df = np.atleast_1d(np.asarray(values, float))
    if df.shape not in ((1,), (conditions,)) or not (df > 0).all():
        raise InputError(f"df must be one positive number, or one for each of the {conditions} conditions.")
    return np.broadcast_to(df, conditions)
