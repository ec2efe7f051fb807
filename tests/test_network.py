"""`Network` is one class, and both `help()` and the reference explain each parameter of its methods."""

import inspect
import re

import pytest

import esdg
from esdg import Network
from esdg.planning.request import EXPLANATIONS
from tools import options


def test_the_class_defines_all_its_methods_itself():
    assert Network.__bases__ == (object,)


def test_the_page_of_options_is_up_to_date():
    assert options.PAGE.read_text(encoding="utf-8") == options.page(), "run `python -m tools.options`"


def entries(method):
    listed = inspect.getdoc(method).partition("Args:\n")[2]
    return {name: " ".join(text.split()) for name, text in re.findall(r"^    (\w+): (.*(?:\n {8}.*)*)", listed, re.M)}


@pytest.mark.parametrize("name", [name for name in dir(Network) if not name.startswith("_")])
def test_every_parameter_is_explained_with_its_default(name):
    method = getattr(Network, name)
    parameters = [each for each in inspect.signature(method).parameters.values() if each.name != "self"]
    found = entries(method)
    assert list(found) == [each.name for each in parameters]
    for each in parameters:
        assert each.kind != each.VAR_KEYWORD
        assert len(found[each.name].split()) >= 4
        assert each.default is each.empty or re.search(r"Default: |Optional\.", found[each.name]), each.name


def test_importing_the_class_again_leaves_its_docstrings_alone():
    before = Network.journey.__doc__
    assert esdg.Network.journey.__doc__ == before


def test_a_shared_option_is_explained_in_the_words_of_its_declaration():
    assert entries(Network.map)["step"] == entries(Network.matrix)["step"] == EXPLANATIONS["step"] + " Default: 60."
    assert entries(Network.earliest_arrival)["at"] == EXPLANATIONS["at"]
    assert entries(Network.journey)["at"] == EXPLANATIONS["at"] + " Optional."
