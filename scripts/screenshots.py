#!/usr/bin/python3
"""Remakes the manual's screenshots by following the tutorial in the real desktop, on a virtual screen.

Usage: scripts/screenshots.py [FOLDER]
It needs xvfb-run and chromium. The pictures go to docs/images unless FOLDER is given.
"""

from __future__ import annotations

import argparse
import re
import shutil
import subprocess
import sys
from pathlib import Path

from PIL import Image
from qgis_process import ROOT, Profile

TOUR = Path(__file__).with_name("screenshots_tour.py")
# The report, the chapter at which its picture starts, and the picture's height.
REPORT_SHOTS = {
    "tutorial-routing-report": ("routing", "", 1540),
    "tutorial-towers-report": ("towers", "Plan and", 990),
}
_PROGRAMS = ("qgis", "xvfb-run", "xauth", "chromium")
_PAGE_WIDTH_PX = 1060
_TIMEOUT_S = 3600


def take_tour(profile: Profile, shots: Path) -> None:
    """Run the tour in the QGIS desktop, with its news feed off. The pictures and reports go to `shots`."""
    with (profile.folder / "profiles" / "default" / "QGIS" / "QGIS3.ini").open("a") as settings:
        settings.write("[core]\nNewsFeed\\httpsfeedqgisorg\\disabled=true\n")
        settings.write("[app]\nnews-feed\\items\\httpsfeedqgisorg\\disabled=true\n")
    desktop = ["qgis", "--nologo", "--noversioncheck", "--profiles-path", str(profile.folder), "--code", str(TOUR)]
    environment = {**profile.environment, "QT_QPA_PLATFORM": "xcb", "TOWERLINE_SHOTS": str(shots)}
    # `timeout` inside, so that xvfb-run lives to stop its X server.
    command = ["xvfb-run", "-a", "-s", "-screen 0 1600x1100x24", "timeout", str(_TIMEOUT_S), *desktop]
    if subprocess.run(command, env=environment, check=False).returncode:
        sys.exit("The tutorial could not be followed to its end. No picture was replaced.")


def shoot_report(report: Path, chapter: str, height_px: int, picture: Path) -> None:
    """Take a picture of the report, starting at the chapter if one is named."""
    html = report.read_text(encoding="utf-8")
    if chapter:
        html = re.sub(f"(?s)<body>.*?(?=<h2[^>]*>{chapter})", "<body>", html, count=1)
    page = picture.with_suffix(".html")
    page.write_text(html, encoding="utf-8")
    # No sandbox, since it cannot start as root or in a container; the page is our own, and has no script.
    options = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking", "--hide-scrollbars"]
    options += [f"--user-data-dir={report.parent / 'browser'}", f"--window-size={_PAGE_WIDTH_PX},{height_px}"]
    subprocess.run(["chromium", *options, f"--screenshot={picture}", page.as_uri()], capture_output=True, check=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=ROOT / "docs" / "images")
    folder = parser.parse_args().folder
    if missing := [program for program in _PROGRAMS if not shutil.which(program)]:
        sys.exit(f"Not installed: {', '.join(missing)}. On Debian, run 'sudo apt install qgis xvfb xauth chromium'.")
    with Profile() as profile:
        shots = profile.folder / "shots"
        shots.mkdir()
        take_tour(profile, shots)
        for name, (report, chapter, height_px) in REPORT_SHOTS.items():
            shoot_report(shots / f"{report}.html", chapter, height_px, shots / f"{name}.png")
        folder.mkdir(parents=True, exist_ok=True)
        for picture in sorted(shots.glob("*.png")):
            image = Image.open(picture).convert("RGB")
            # 256 colours keep the plugin's zip small, but would show as bands in the explorer's colour bar.
            if "explorer" not in picture.name:
                image = image.quantize(256, kmeans=1)
            image.save(folder / picture.name, optimize=True)
            print(folder / picture.name)


if __name__ == "__main__":
    main()
