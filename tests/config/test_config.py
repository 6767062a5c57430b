import inspect
import json
from importlib import import_module

import jsonschema
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fdrflow.config import config_of, load_config
from fdrflow.config.document import DEEPEST, parse_document
from fdrflow.config.schema import analysis_schema, method_schemas
from fdrflow.kinds.catalogue import KINDS
from fdrflow.locations.bundled import RESOURCES, ROOT, SCHEMAS
from fdrflow.locations.schemas import schema
from fdrflow.messages.errors import InputError
from fdrflow.methods.catalogue import CATALOGUE

GWAS = """\
analyses:
  lipids:
    kind: gwas
    genotypes: data/cohort.bed
    samples: sheet.tsv
    traits: [HDL, Größe]
"""


@pytest.fixture
def read(tmp_path):
    def loaded(text, encoding="utf-8", **options):
        (tmp_path / "config.yaml").write_bytes(text.encode(encoding))
        return load_config(tmp_path / "config.yaml", **options)

    return loaded


def test_defaults_are_filled_and_paths_are_relative_to_the_file(read, tmp_path):
    config = read(GWAS)
    lipids = config.analyses["lipids"]
    assert config.results == tmp_path / "results"
    assert lipids["genotypes"] == [str(tmp_path / "data" / "cohort.bed")]
    assert (lipids["fdr"], lipids["null_model"]) == (0.05, "auto")
    assert lipids["qc"] == {"maf": 0.01, "missing": 0.05}
    assert lipids["prune"] == {"window_kb": 500, "r2": 0.2}


def test_names_that_yaml_would_turn_into_other_types_stay_text(read):
    names = ["no", "on", "2443", "007", "1e5", "null", "1.50", "2020-01-01"]
    analysis = read(GWAS.replace("lipids", "007").replace("HDL, Größe", ", ".join(names))).analyses["007"]
    assert analysis["traits"] == names


def test_an_analysis_inherits_from_the_top_level_and_can_differ(read):
    text = "fdr: 1e-1\ncalibrate: {replicates: 5}\n" + GWAS + "    seed: 7\n    calibrate: {always: yes}\n"
    lipids = read(text).analyses["lipids"]
    assert (lipids["fdr"], lipids["seed"]) == (0.1, 7)
    assert lipids["calibrate"] == {"replicates": 5, "markers": 200000, "always": True}
    assert read(text, overrides={"fdr": "0.2"}).analyses["lipids"]["fdr"] == 0.2


def test_merge_keys_share_settings(read):
    config = read(GWAS.replace("lipids:", "lipids: &base") + "  more: {<<: *base, pcs: 3, prune: off}\n")
    assert config.analyses["more"] == config.analyses["lipids"] | {"name": "more", "pcs": 3, "prune": False}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows_reads_the_same(read, encoding):
    assert read(GWAS.replace("\n", "\r\n"), encoding) == read(GWAS)


@pytest.mark.parametrize(
    ("addition", "message"),
    [
        ("    covariate: [age]", r"line 7: analyses.lipids has the unknown key 'covariate'.*'covariates'"),
        ("    qc: {MAF: 0.1}", r"analyses.lipids.qc has the unknown key 'MAF'.*'maf'"),
        ("    matrix: x.tsv", "unknown key 'matrix'"),
        ("    bonus: {varient: bh}", "Did you mean 'variant'"),
        ("    methods: [bonsu]", "Did you mean 'bonus'"),
        ("    traits: [LDL]", r"line 7: .* 'traits' twice \(also on line 6\)"),
        ("    covariates: [age, age]", "lists 'age' twice"),
        ("    pcs: 2.5", "must be a whole number"),
        ("    prune: {r2: 2}", "prune.r2 is '2', but must be a number above 0 and at most 1"),
        ("    prune: true", "must be a set of `key: value` lines or `false`"),
        ("fdr: 5%", "fdr is '5%', but must be a number above 0 and below 1"),
        ("fdr: 0,05", "fdr is '0,05'"),
        ("fdr: nan", "fdr is 'nan'"),
        ("\tpcs: 2", "line 7: .*Indent with spaces"),
        ("  other: {matrix: x}", "lacks the key 'kind'"),
        ("  other: {kind: ewas, matrix: x, samples: y}", "lacks the key 'traits'"),
        ("  LIPIDS: {}", "share a folder"),
        ("seed: " + "[" * 100_000, f"nested over {DEEPEST} levels"),
    ],
    ids=lambda value: value.strip()[:20],
)
def test_a_mistake_is_named_with_its_place(read, addition, message):
    with pytest.raises(InputError, match=rf"config\.yaml, (?=line \d).*{message}"):
        read(GWAS + addition + "\n")


@pytest.mark.parametrize(
    "name", ["..", "../up", "/etc", "a/b", "a\\b", ".fdrflow", "index.html", " ", "a\nb"]
)
def test_an_analysis_name_cannot_lead_outside_its_folder(read, name):
    with pytest.raises(InputError, match="cannot hold the name"):
        read(GWAS.replace("lipids", json.dumps(name)))


@given(st.lists(st.sampled_from([*"[]{}:,-&*!<\"' \n\t#a\x01", ": ", "a: "])).map("".join))
def test_any_text_is_a_document_or_one_clear_error(text):
    try:
        assert parse_document(text, "file").value is not None
    except InputError as error:
        assert str(error).startswith("file")  # noqa: PT017


_VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["r2", "maf", "x"]), inner),
)
_KEYS = sorted(analysis_schema("gwas", {"calibrate": {}})["properties"])


@pytest.mark.parametrize("key", [key for key in _KEYS if key != "kind"])
@given(value=_VALUES)
def test_what_is_accepted_is_valid_by_jsonschema_too(key, value):
    analysis = {"kind": "gwas", "genotypes": "g", "samples": "s", "traits": "t", key: value}
    try:
        resolved = config_of({"analyses": {"a": analysis}}, ROOT).analyses["a"]
    except InputError:
        return
    rules = analysis_schema("gwas", {"calibrate": {}})["properties"][key]
    assert key not in resolved or jsonschema.Draft202012Validator(rules).is_valid(resolved[key])


@pytest.mark.parametrize("kind", KINDS)
def test_each_template_is_a_config_of_its_kind(kind):
    (analysis,) = load_config(RESOURCES / "configs" / f"{kind}.yaml").analyses.values()
    assert analysis["kind"] == kind


def test_every_schema_of_options_belongs_to_a_method_of_the_catalogue():
    assert {path.stem for path in (SCHEMAS / "methods").glob("*.yaml")} == {*method_schemas()} <= {*CATALOGUE}


@pytest.mark.parametrize("name", method_schemas())
def test_a_methods_defaults_are_those_of_its_function(name):
    module = import_module(f"fdrflow.methods.{name}")
    takers = [getattr(module, name), *([module.Options] if hasattr(module, "Options") else [])]
    keywords = {
        key: each.default for taker in takers for key, each in inspect.signature(taker).parameters.items()
    }
    options = schema(f"methods/{name}.yaml")["properties"]
    assert {key: rules.get("default") for key, rules in options.items()} == {
        key: keywords[key] for key in options
    }
