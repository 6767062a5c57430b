"""Params follow from the settings classes, and defaults from the schemas."""

from dataclasses import MISSING, dataclass, fields, is_dataclass

import pytest

from fdrflow.running.job import Job
from fdrflow.compute.settings import from_config, settings_in
from fdrflow.config import load_config
from fdrflow.config.schema import analysis_schema
from fdrflow.kinds import settings as of_kinds
from fdrflow.kinds.catalogue import KINDS
from fdrflow.locations.bundled import RESOURCES
from fdrflow.stages import settings as of_stages

CLASSES = [
    each
    for module in (of_kinds, of_stages)
    for each in vars(module).values()
    if is_dataclass(each) and each.__module__ == module.__name__ and each is not of_kinds.Declaration
]


@pytest.mark.parametrize("shape", CLASSES)
def test_a_setting_has_no_default_of_its_own_and_reads_a_key_that_exists(shape):
    class Keys(dict):
        def get(self, key, default=None):
            asked.add(key)

    assert {field.default for field in fields(shape)} == {MISSING}
    asked = set()
    for setting in settings_in(shape):
        setting.read(Keys())
    known = {key for kind in KINDS for key in analysis_schema(kind, {"calibrate": {}})["properties"]}
    assert asked <= known | {"name", "own_annotations", "file_annotations"}


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_the_schema_fills_every_setting_of_a_kind(kind):
    (config,) = load_config(RESOURCES / "configs" / f"{kind.name}.yaml").analyses.values()
    assert from_config(kind.settings, config).kind == kind.name


def test_a_job_stops_if_its_rule_lacks_a_setting():
    @dataclass
    class Needed:
        fdr: float

    assert Job({"fdr": 0.1}, {}, {}, {}).settings(Needed) == Needed(0.1)
    for params in ({}, {"fdr": None}):
        with pytest.raises(LookupError, match="fdr"):
            Job(params, {}, {}, {}).settings(Needed)
