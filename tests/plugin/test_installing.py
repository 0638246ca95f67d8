"""The zip and a clone each work in a fresh profile, and a missing library costs only what needs it."""

import configparser
import shutil
import subprocess
import zipfile

import pytest
from headless import ROOT
from qgis.core import QgsApplication, QgsVectorLayer
from qgis_process import Profile, RunError
from small_runs import SMALL_RUNS

# Python runs this as it starts. The libraries are then as good as not installed, unless the plugin brings them.
HIDER = """
from importlib.machinery import PathFinder
import sys

find = PathFinder.find_spec

def find_spec(name, path=None, target=None):
    if name in {names}:
        path = [folder for folder in sys.path if folder.endswith("bundled")]
    return find(name, path, target)

PathFinder.find_spec = staticmethod(find_spec)
"""


def hide(profile, *names):
    (profile.folder / "sitecustomize.py").write_text(HIDER.format(names=names))
    profile.environment.update(PYTHONPATH=str(profile.folder), PYTHONDONTWRITEBYTECODE="1")


def find_routes(profile, sample, **more):
    results = profile.run(
        "paretoroutes", {**SMALL_RUNS["paretoroutes"](sample), "ROUTES": profile.folder / "routes.gpkg", **more}
    )
    return [route["cost"] for route in QgsVectorLayer(results["ROUTES"]).getFeatures()]


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    pytest.importorskip("markdown_it", reason="`make tools` installs what builds the manual")
    import package

    try:
        wheel = package.download_deap(ROOT / "build")
    except subprocess.CalledProcessError:
        pytest.skip("DEAP cannot be downloaded")
    path = tmp_path_factory.mktemp("dist") / "towerline.zip"
    package.write_zip(path, {**package.plugin_files({"tracker": "the tracker"}), **package.deap_files(wheel)})
    return path


def test_the_zip_is_what_the_plugin_repository_takes(archive):
    with zipfile.ZipFile(archive) as files:
        names = files.namelist()
        metadata = configparser.ConfigParser()
        metadata.read_string(files.read("towerline/metadata.txt").decode())
    assert archive.stat().st_size < 25e6
    assert {name.split("/")[0] for name in names} == {"towerline"}
    assert not [name for name in names if name.endswith((".so", ".pyc", "gp.py")) or "/." in name or "/tests/" in name]
    for name in ("LICENSE", "bundled/deap/LICENSE.txt", "docs/html/index.html", metadata["general"]["icon"]):
        assert f"towerline/{name}" in names
    assert metadata["general"]["tracker"] == "the tracker"


def test_the_zip_finds_routes_with_no_deap_installed(archive, sample, tmp_path):
    from install import install

    with Profile(install(archive, tmp_path)) as profile:
        hide(profile, "deap")
        assert min(find_routes(profile, sample)) > 0
    assert "towerline=true" in next(tmp_path.glob("QGIS/*.ini")).read_text()


@pytest.mark.skipif(not (ROOT / ".git").exists() or not shutil.which("git"), reason="this is no clone")
def test_a_clone_finds_routes_under_any_name(sample, tmp_path):
    subprocess.run(["git", "clone", "--quiet", ROOT, tmp_path / "towerline-main"], check=True)
    with Profile(tmp_path / "towerline-main") as profile:
        assert min(find_routes(profile, sample)) > 0


def test_every_algorithm_loads_with_no_library_installed(qgis_app):
    with Profile() as profile:
        hide(profile, "deap", "scipy", "matplotlib")
        listed = subprocess.run(profile.command("list"), env=profile.environment, capture_output=True, text=True).stdout
    algorithms = QgsApplication.processingRegistry().providerById("towerline").algorithms()
    assert algorithms and not [algorithm.id() for algorithm in algorithms if algorithm.id() not in listed]


@pytest.mark.parametrize("library", ["deap", "scipy", "matplotlib"])
def test_a_missing_library_is_named_with_how_to_get_it(sample, tmp_path, library):
    with Profile() as profile, pytest.raises(RunError, match=f"apt install python3-{library}") as refusal:
        hide(profile, library)
        find_routes(profile, sample, REPORT=tmp_path / "report.html")
    assert "Traceback" not in str(refusal.value)
    assert not list(tmp_path.iterdir())
