"""Every exported method documents each of its parameters, with an example that runs."""

import doctest
import inspect
import pkgutil
import re
from importlib import import_module

import pytest

from fdrflow import methods
from fdrflow.methods.catalogue import CATALOGUE

MODULES = [each.name for each in pkgutil.walk_packages(methods.__path__, "fdrflow.methods.")]


@pytest.mark.parametrize("name", CATALOGUE)
def test_a_method_documents_its_parameters_in_order_and_cites_a_source(name):
    method = pkgutil.resolve_name(CATALOGUE[name].function)
    _, *parts = re.split(r"^(\w+)\n-+\n", inspect.getdoc(method), flags=re.MULTILINE)
    sections = dict(zip(parts[::2], parts[1::2], strict=True))
    assert list(sections) == ["Parameters", "Returns", "References", "Examples"]
    described = ", ".join(re.findall(r"^(\w[\w, ]*) : .*\n    \S", sections["Parameters"], re.MULTILINE))
    assert described.split(", ") == list(inspect.signature(method).parameters)
    assert re.search(r"arXiv:\d{4}\.\d{5}|doi:10\.", sections["References"])


def test_the_examples_run():
    results = [doctest.testmod(import_module(name)) for name in MODULES]
    assert sum(each.attempted for each in results) > len(CATALOGUE)
    assert not any(each.failed for each in results)
