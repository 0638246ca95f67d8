"""Works out what a run checks, and says so in the log."""

from __future__ import annotations

from ....core.line.design.line_design import Design
from ....core.line.scope import Scope, scope_of
from ....core.line.terrain.site import Site
from ..compat import tr
from ..job import Job
from .site_inputs import site_parameters


def log_scope(job: Job, site: Site, design: Design) -> Scope:
    given = [parameter.name() for parameter in site_parameters() if job.given(parameter.name())]
    scope = scope_of(site, design, given)
    job.progress.info(tr("Checked: {0}.").format("; ".join(check.subject for check in scope.made)))
    if scope.left_out:
        job.progress.info(scope.left_out_text())
    return scope
