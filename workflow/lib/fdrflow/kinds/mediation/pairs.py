"""The pairs of a mediation in which each mediator has its own outcome, its own exposure, or both."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fdrflow.compute.arrays import Indices, Matrix
from fdrflow.io.samples.ids import ABSENT
from fdrflow.io.scratch.feature_store import FeatureStore
from fdrflow.io.tables import Table
from fdrflow.kinds.catalogue import KINDS
from fdrflow.kinds.contract import Account
from fdrflow.kinds.exclusion import warn_of_unknown
from fdrflow.kinds.individual import features
from fdrflow.kinds.settings import MediationSettings
from fdrflow.markers.ids import made_unique
from fdrflow.messages.errors import InputError, listing
from fdrflow.prep.reasons import RARE, first_reason, is_rare

ROLES = ("exposure", "mediator", "outcome")
SEPARATOR = "|"  # IDs of variants hold colons and underscores
_SITE = ("chrom", "pos", "effect_allele", "other_allele", "eaf")


def pair_columns(table: Table, roles: Sequence[str]) -> dict[str, str]:
    """The table's column for each role."""
    columns = {role: table.find(role) for role in roles}
    if not table.head:
        raise InputError(f"{table.path}: has a header and no pairs. Make it again.")
    return columns


def read_pairs(table: Table, roles: Sequence[str], annotations: Sequence[str], account: Account) -> pa.Table:
    """Each distinct pair's members by role, and the annotations that are columns of the table."""
    columns = pair_columns(table, roles)
    asked = {f"annotation.{name}": table.get(name) for name in annotations}
    columns |= {name: column for name, column in asked.items() if column and column not in columns.values()}
    names = [*columns.values()]
    pairs = table.read(names[: len(roles)], names[len(roles) :]).rename_columns([*columns])
    numbered = pairs.append_column("row", pa.array(np.arange(len(pairs))))
    first = np.sort(numbered.group_by([*roles]).aggregate([("row", "min")])["row_min"].to_numpy())
    if len(first) < len(pairs):
        account.warn(
            "repeated_pairs", f"{table.path}: {len(pairs) - len(first):,} pairs are listed again; used once."
        )
    return pairs.take(first)


def resolve(
    analysis: MediationSettings, pairs: pa.Table, stores: Mapping[str, FeatureStore], account: Account
) -> pa.Table:
    """The labels of the pairs as markers, with `row.ROLE`, `centre.ROLE` and `spread.ROLE` for each member.

    A name that several features share stands for each of them.
    """
    path, exclude = analysis.pairs, analysis.exclude
    for role, store in stores.items():
        at, rows = _find(pairs[role], store.labels())
        if (rows == ABSENT).all():
            raise _absent_members(path, role, pairs[role], store.labels()["id"])
        if absent := np.sum(rows == ABSENT):
            account.warn(
                "absent_pair_members",
                f"{path}: the {role} of {absent:,} pairs is not in the data "
                f"({listing(pc.unique(pairs[role].take(at[rows == ABSENT]))[:3])}). They are dropped.",
            )
        pairs = pairs.take(at).append_column(f"row.{role}", pa.array(rows, mask=rows == ABSENT))

    columns, reasons, members = {}, [], {}
    for role, store in stores.items():
        rows = pairs[f"row.{role}"]
        members[role] = member = store.labels().take(rows)
        own = pc.binary_join_element_wise(role, features.reasons_of(member, exclude), ": ")
        reasons.append(pc.if_else(rows.is_null(), f"{role}: not in the data", own))
        columns[role] = pc.coalesce(member["id"], pairs[role])
        columns[f"row.{role}"] = rows.fill_null(0)
        columns |= {f"{name}.{role}": member[name].fill_null(np.nan) for name in ("centre", "spread")}
    names = pc.binary_join_element_wise(*(columns[role] for role in stores), SEPARATOR)

    # A pair with a variant reports that variant's position and alleles, which the sign of alpha refers to.
    mediator = members["mediator"]
    site = next((member for member in members.values() if "eaf" in member.column_names), mediator)
    columns |= {name: site[name] for name in _SITE if name in site.column_names}
    for table in (mediator, pairs):
        columns |= {
            name: table[name].fill_null(np.nan)
            for name in table.column_names
            if name in KINDS[analysis.kind].annotations or name.startswith("annotation.")
        }
    known = [names, *(store.labels()[name] for store in stores.values() for name in ("id", "name"))]
    warn_of_unknown(analysis.exclude, known, account)
    ids = made_unique(names.combine_chunks())
    return pa.table({"id": ids, "name": names, "reason": pc.coalesce(*reasons), **columns})


def _absent_members(path: str, role: str, names: pa.ChunkedArray, ids: pa.ChunkedArray) -> InputError:
    return InputError(
        f"{path}: none of its {role}s is in the data (here: {listing(names[:3])}; there: "
        f"{listing(ids[:3])}). Use the same IDs in both files."
    )


def _find(names: pa.ChunkedArray, labels: pa.Table) -> tuple[Indices, Indices]:
    """Every match of a name with an ID or original name, in order: its index, and its row or ABSENT."""
    keys = pa.table({"key": labels["id"], "row": np.arange(len(labels))})
    renamed = pc.and_(
        pc.not_equal(labels["id"], labels["name"]), pc.invert(pc.is_in(labels["name"], pa.array(["", "."])))
    )
    keys = pa.concat_tables([keys, keys.set_column(0, "key", labels["name"]).filter(renamed)])
    wanted = pa.table({"key": names, "at": np.arange(len(names))})
    found = wanted.join(keys.filter(pc.is_in(keys["key"], names)), "key", use_threads=False)
    found = found.sort_by([("at", "ascending"), ("row", "ascending")])
    return found["at"].to_numpy(), found["row"].fill_null(ABSENT).to_numpy()


def store_variants(
    analysis: MediationSettings,
    markers: pa.Table,
    folder: Path,
    samples: Indices,
    names: pa.ChunkedArray,
    store: FeatureStore,
    covariates: Matrix,
) -> None:
    """Copy the named variants from the genotypes indexed in `folder`. A missing call takes the mean."""
    from fdrflow.io.genotypes import Genotypes
    from fdrflow.prep.genotypes.qc import Collinearity

    genotypes, qc = Genotypes(folder, samples), analysis.genotype_qc
    collinear = Collinearity(covariates)
    rows = np.setdiff1d(_find(pc.unique(names), markers)[1], [ABSENT])
    if not len(rows):
        raise _absent_members(analysis.pairs, "exposure", names, markers["id"])

    def block(start: int) -> tuple[pa.Table, np.ndarray]:
        chosen = rows[start : start + genotypes.block_size]
        dosages = genotypes.dosages(chosen).astype(float)
        called = features.standardised(markers.take(chosen), dosages, qc["missing"])[0]
        eaf = called["centre"].to_numpy() / 2
        held = collinear(genotypes.read(chosen), 2 * eaf)
        unusable = first_reason({RARE: is_rare(eaf, qc["maf"]), features.COLLINEAR: held})
        filled = np.where(np.isnan(dosages), 2 * eaf[:, None], dosages)
        labels, values = features.standardised(markers.take(chosen), filled, 1)
        reasons = pc.coalesce(called["reason"], unusable)
        labels = labels.drop_columns("reason").append_column("reason", reasons)
        return labels.append_column("eaf", pa.array(eaf)), values

    store.write(map(block, range(0, len(rows), genotypes.block_size)))
