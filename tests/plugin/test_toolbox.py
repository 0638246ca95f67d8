"""What the toolbox shows: every algorithm loads, is explained, and has a page in the manual."""

import re
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import pytest
from headless import ROOT
from qgis.core import QgsApplication
from qgis_process import Profile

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


RELOAD = """
import os, sys
from qgis import utils
from qgis.core import QgsApplication

application = QgsApplication([], False)
application.initQgis()
utils.plugin_paths = [os.environ["QGIS_PLUGINPATH"]]
sys.path += utils.plugin_paths
utils.updateAvailablePlugins()
for _ in range(2):
    assert utils.loadPlugin("towerline") and utils.startProcessingPlugin("towerline")
    print(*sorted(item.name() for item in application.processingRegistry().providerById("towerline").algorithms()))
    assert utils.unloadPlugin("towerline") and not application.processingRegistry().providerById("towerline")
    print([name for name in sys.modules if name.startswith("towerline")], flush=True)
application.exitQgis()
"""


def test_the_plugin_unloads_wholly_and_loads_again():
    with Profile() as profile:
        command = [sys.executable, "-c", RELOAD]
        done = subprocess.run(command, env=profile.environment, cwd=profile.folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.splitlines() == [" ".join(sorted(NAMES)), "[]"] * 2, done.stderr
