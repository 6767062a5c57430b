"""What the tests of every kind need to run it without the workflow."""

import shutil
from pathlib import Path

import pyarrow as pa

from fdrflow.compute.settings import from_config
from fdrflow.config.schema import analysis_schema
from fdrflow.io.genotypes import Genotypes, decode, read_header
from fdrflow.io.parquet import write_parquet
from fdrflow.kinds.catalogue import KINDS
from fdrflow.kinds.contract import Shard
from fdrflow.kinds.individual.cohort import Cohort
from fdrflow.kinds.pruning import prune, read_candidates, with_proxies
from fdrflow.kinds.settings import PcaSettings, Pruning
from fdrflow.locations.schemas import defaults


def resolved(kind, **keys):
    """An analysis with the keys that the config gives every kind."""
    return {"name": "study", "kind": kind, "exclude": [], "qc": {}, "annotations": []} | keys


def with_defaults(analysis):
    """As the config would fill them in. Unlike there, a gwas is pruned only if it says how."""
    rules = analysis_schema(analysis["kind"], {"calibrate": {}})
    config = defaults(rules) | {key: value for key, value in analysis.items() if value is not None}
    if analysis["kind"] == "gwas" and "prune" not in analysis:
        config["prune"] = False
    return config


def settings_of(analysis, shape=None):
    return from_config(shape or KINDS[analysis["kind"]].settings, with_defaults(analysis))


def pruning_of(analysis):
    limits = with_defaults(analysis)["prune"]
    return None if limits is False else Pruning(**vars(Pruning.default()) | limits)


def module_of(kind):
    return KINDS[kind].module


def inspected(analysis):
    return module_of(analysis["kind"]).inspect(with_defaults(analysis))


def prepare(analysis, folder):
    """Every step before the regression. Returns the account."""
    settings, folder = settings_of(analysis), Path(folder)
    if settings.kind != "gwas":
        return module_of(settings.kind).prepare(settings, folder)
    from fdrflow.kinds.gwas import check_markers, markers, structure

    check_markers(settings, [decoded(settings.genotypes, settings, folder)], Shard(), folder / "qc")
    samples = Cohort.load(folder / "qc").indices
    found = prune(read_candidates(folder / "qc"), Genotypes(folder / "qc", samples), pruning_of(analysis))
    write_parquet(folder / "pruned", found)
    of_pcs = settings_of(analysis, PcaSettings)
    structure.find_structure(
        of_pcs, folder / "qc", [folder / "pruned"], folder / "pca", settings.genotypes[0]
    )
    return markers.prepare(folder / "qc", [folder / "pruned"], folder / "pca", folder)


def decoded(paths, settings, folder):
    shutil.rmtree(folder / "decoded", ignore_errors=True)
    decode(read_header(paths, settings.encoding), folder / "decoded")
    return folder / "decoded"


def summary_blocks(analysis, folder, account):
    """Read, and pruned if there is an LD reference."""
    settings = settings_of(analysis)
    if not getattr(settings, "ld_reference", None):
        return module_of(settings.kind).read(settings, folder, account)
    panel = [decoded(settings.ld_reference, settings, folder)]
    blocks = list(module_of(settings.kind).read(settings, folder, account, panel))
    if not settings.prune:
        return blocks
    ids = pa.concat_tables(block.effects for block in blocks)["id"]
    return with_proxies(blocks, ids, prune(read_candidates(folder), Genotypes(folder), pruning_of(analysis)))


def shard_blocks(analysis, folder, shards, control):
    for index in range(shards):
        yield from module_of(analysis["kind"]).estimate(
            settings_of(analysis), folder, Shard(index, shards), control
        )


def frames(blocks):
    """The effects and the dropped markers."""
    tables = zip(*((block.effects, block.dropped) for block in blocks), strict=True)
    effects, dropped = (pa.concat_tables(each).to_pandas() for each in tables)
    ids = [*effects["id"], *dropped["id"]]
    assert len(set(ids)) == len(ids), "each marker is kept or dropped, once"
    return effects, dropped


def by_id(blocks):
    """The effects, and the reason for each dropped marker."""
    effects, dropped = frames(blocks)
    return effects.set_index("id"), dict(dropped.to_numpy())
