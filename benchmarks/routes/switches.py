"""Copies of the plugin in which one mechanism of the search is switched off. The plugin itself has no such switches."""

from __future__ import annotations

import shutil
from functools import cache
from pathlib import Path

import harness

# For each mechanism: a module, a name in it, and the value that switches the mechanism off.
SWITCHES = {
    "beam search": ("core/routing/genetic/sampling.py", "Sampler._beam_lines", "lambda *_: []"),
}
_NOT_COPIED = shutil.ignore_patterns(".*", "build", "dist", "docs", "tests", "__pycache__")


@cache
def plugin_without(mechanism: str) -> Path:
    """The folder of the copy. With no mechanism, it is the checkout itself."""
    if not mechanism:
        return harness.ROOT
    folder = harness.RESULTS / "plugins" / f"towerline_without_{mechanism.replace(' ', '_')}"
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(harness.ROOT, folder, ignore=_NOT_COPIED)
    module, name, value = SWITCHES[mechanism]
    with (folder / module).open("a", encoding="utf-8") as source:
        # The first line fails if the name has changed, where the second alone would silently do nothing.
        source.write(f"\n{name}\n{name} = {value}\n")
    return folder
