"""The QGIS that the tests and the scripts start ends without a crash."""

import subprocess
import sys

from headless import ROOT

FAILED_RUN = """
import sys
from headless import qgis_application
from qgis.core import QgsProcessingException, QgsProject, QgsVectorLayer

def fail_while_holding_layers(path):
    import processing

    project = QgsProject()
    project.addMapLayer(QgsVectorLayer(path))
    layer = QgsVectorLayer(path)
    try:
        processing.run("towerline:chooseroute", {"ROUTES": layer, "OUTPUT": "memory:"})
    except QgsProcessingException:
        print("refused")

with qgis_application():
    fail_while_holding_layers(sys.argv[1])
"""


def test_layers_that_a_failed_run_keeps_alive_do_not_crash_the_exit(tmp_path):
    path = tmp_path / "no_objectives.geojson"
    path.write_text('{"type": "LineString", "coordinates": [[0, 0], [1, 1]]}')
    command = [sys.executable, "-c", FAILED_RUN, path]
    done = subprocess.run(command, cwd=ROOT / "scripts", capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout) == (0, "refused\n"), done.stderr
