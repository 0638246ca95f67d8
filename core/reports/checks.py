"""The verdict at the top of the routing report and the towers report, and their chapter on what was checked."""

from __future__ import annotations

from ..line.rules.breach import CLEARANCE_TOLERANCE_M
from ..line.scope import NEVER_CHECKED, Check, Scope
from .page import Report

_TITLE = "What was checked"


def add_verdict(report: Report, scope: Scope, passing: str) -> None:
    """Say how far the checks reach. `passing` names the lines that break no rule, with a verb, and may be empty."""
    verdict = f"{passing} all {len(scope.made)} checks that were made." if passing else ""
    left_out = scope.left_out_text() or "Some things are never checked."
    report.note(f"{verdict} {left_out} See “{_TITLE}”.".strip())


def add_checks(report: Report, scope: Scope) -> None:
    report.heading(_TITLE)
    report.subheading("Checked")
    report.pairs(map(_pair, scope.made))
    report.text(
        f"A clearance passes if it is at most {CLEARANCE_TOLERANCE_M:g} m too small. "
        "It is only as accurate as the elevation model."
    )
    if scope.left_out:
        report.subheading("Not checked in this run")
        report.pairs(map(_pair, scope.left_out))
    report.subheading("Never checked by Towerline")
    report.bullets(f"{_capitalised(subject)}." for subject in NEVER_CHECKED)


def _pair(check: Check) -> tuple[str, str]:
    return _capitalised(check.subject), check.detail


def _capitalised(text: str) -> str:
    """Unlike `str.capitalize`, this keeps the capitals in a tower type's name."""
    return text[0].upper() + text[1:]
