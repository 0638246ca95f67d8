"""What the toolbox shows: every algorithm loads, is explained, and has a page in the manual."""

import re
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import pytest
from headless import ROOT, plugin
from qgis.core import QgsApplication

from towerline.algorithms.provider import MODELS, algorithm_modules, algorithms_in

NAMES = [algorithm.name() for module in algorithm_modules() for algorithm in algorithms_in(module)]
NAMES += [path.stem for path in MODELS.glob("*.model3")]


def is_sentence(text):
    return len(text.split()) >= 3 and text.rstrip().endswith((".", ".)"))


@pytest.mark.parametrize("name", NAMES)
def test_an_algorithm_and_its_parameters_have_help(qgis_app, name):
    algorithm = QgsApplication.processingRegistry().algorithmById(f"towerline:{name}")
    assert algorithm.displayName() and algorithm.group() and not algorithm.icon().isNull()
    assert len(algorithm.shortHelpString().split()) >= 20
    for item in algorithm.parameterDefinitions():
        assert item.description() and is_sentence(item.help()), item.name()
    labels = [item.description() for item in algorithm.parameterDefinitions()]
    assert len(set(labels)) == len(labels), "two parameters look the same in the dialog"
    page = Path(url2pathname(urlsplit(algorithm.helpUrl()).path))
    assert page.is_file()
    assert re.search(f"{name}|{re.escape(algorithm.displayName())}", (ROOT / "docs" / f"{page.stem}.md").read_text())


def test_the_plugin_can_be_reloaded(qgis_app):
    registry = QgsApplication.processingRegistry()
    plugin().unload()
    assert registry.providerById("towerline") is None
    for _ in range(2):
        plugin().initProcessing()
    assert sorted(item.name() for item in registry.providerById("towerline").algorithms()) == sorted(NAMES)
