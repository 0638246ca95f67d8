"""Writes the two routing models in resources/models. Run it under QGIS 3.22, whose files every later release reads."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from headless import ROOT, qgis_application
from qgis.core import (
    QgsApplication,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProcessingModelParameter,
    QgsProcessingParameters,
)
from qgis.PyQt.QtCore import QPointF

Source = QgsProcessingModelChildParameterSource


@dataclass
class Step:
    """One Towerline algorithm in a model."""

    algorithm: str
    inputs: Sequence[str]  # the parameters that take the model's input of the same name
    # The parameters that take a model's input of another name, or an earlier `step:OUTPUT`.
    links: Mapping[str, str] = field(default_factory=dict)
    outputs: Mapping[str, str] = field(default_factory=dict)  # the title of each output to keep


DEM = ["DEM", "HEIGHT_UNIT", "FILL_VOIDS"]
TERMINALS = ["START", "END", "TERMINALS", "ORDER_FIELD"]
CROSSED = ["CROSS_ROADS", "CROSS_RAILWAYS", "CROSS_LINES", "CROSS_WATER", "CROSS_FIELD"]
LINE = ["DESIGN", "DESIGN_FILE", "TERMINAL_CLEARING", "OBSTACLES", "SURFACE", *CROSSED]
MAPS = {"FORBIDDEN": "forbiddenzones:OUTPUT", "IMPACT": "impactmap:OUTPUT", "SITE_COST": "sitecost:OUTPUT"}


def routing(site: Sequence[str], links: Mapping[str, str], reports: bool) -> list[Step]:
    """The steps that find the routes, choose one and place its towers."""

    def report(title: str) -> dict[str, str]:
        return {"REPORT": title} if reports else {}

    return [
        Step(
            "paretoroutes",
            [*DEM, *TERMINALS, *site, *LINE, "EFFORT", "SEED"],
            links,
            {"ROUTES": "Pareto routes", **report("Routing report")},
        ),
        Step(
            "chooseroute",
            ["COST_WEIGHT", "IMPACT_WEIGHT", "ACCESS_WEIGHT"],
            {"ROUTES": "paretoroutes:ROUTES"},
            {"OUTPUT": "Chosen route"},
        ),
        Step(
            "placetowers",
            [*DEM, *site, *LINE],
            {**links, "ROUTES": "chooseroute:OUTPUT", "WAYPOINTS": "TERMINALS"},
            {"TOWERS": "Towers", "SPANS": "Spans", **report("Tower report")},
        ),
    ]


def plan_line() -> QgsProcessingModelAlgorithm:
    """The model that goes from raw layers to towers."""
    zones = ["SETTLEMENTS", "VILLAGES", "MILITARY", "AIRPORTS", "WATER"]
    harmed = ["SETTLEMENTS", "ROADS", "FOREST", "FARMLAND", "FAULTS", "RIVERS", "PROTECTED"]
    land = ["LAND_USE", "LAND_USE_FIELD", "LAND_PRICES", "CURRENCY"]
    steps = [
        Step("forbiddenzones", [*DEM, *zones], outputs={"OUTPUT": "Forbidden zones"}),
        Step("impactmap", [*DEM, *harmed], outputs={"OUTPUT": "Impact"}),
        Step("sitecost", [*DEM, *land], outputs={"OUTPUT": "Site cost"}),
        *routing([], {**MAPS, "ACCESS": "ROADS"}, reports=False),
    ]
    help = (
        "Goes from an elevation model and ordinary map layers to a line's towers in one run. It makes the forbidden "
        "zones, the impact map and the site cost, finds the Pareto routes, chooses one by your weights, and places "
        "its towers.\n\n"
        "Give the two ends, and at least one layer that the line would harm, such as settlements. Buffers, reaches "
        "and the layers' weights keep their defaults. To change those, run the steps one by one, or edit a copy of "
        "this model."
    )
    model = build("Plan a line from raw layers", help, steps, first=["DEM", *TERMINALS])
    helps = {
        "SETTLEMENTS": "Towns and other built-up land. No line passes, and one nearby would be seen.",
        "ROADS": "A line near them is seen by more people, but is easier to reach for maintenance.",
    }
    model.setHelpContent({**model.helpContent(), **helps})
    # ACCESS takes whole layers, so the dialog must not offer "selected features only".
    model.updateModelParameter(_copy(model.parameterDefinition("ROADS"), parameter_type="vector"))
    return model


def route_and_report() -> QgsProcessingModelAlgorithm:
    """The model that goes from prepared maps to towers and reports."""
    help = (
        "Finds the Pareto routes over maps that you have prepared, chooses one by your weights, and places its "
        "towers. It writes a report on the routes and another on the chosen line's towers."
    )
    return build("Route, choose and report", help, routing([*MAPS, "ACCESS"], {}, reports=True))


def build(title: str, help: str, steps: Sequence[Step], first: Sequence[str] = ()) -> QgsProcessingModelAlgorithm:
    """A model of these steps, whose dialog shows the inputs in `first` before the others.

    Each input is a copy of the parameter of the first step that takes it, with its default for scripts and its default
    for the dialog. In the modeller, the inputs are on the left, the steps in the middle and the outputs on the right.
    """
    model = QgsProcessingModelAlgorithm(title, "Towerline")
    order: list[str] = []
    top = 60
    for step in steps:
        algorithm = QgsApplication.processingRegistry().algorithmById(f"towerline:{step.algorithm}")
        new = [name for name in step.inputs if name not in order]
        for place, name in enumerate(new):
            component = QgsProcessingModelParameter(name)
            row, column = divmod(place, 2)
            component.setPosition(QPointF(130 + 230 * column, top + 50 * row))
            model.addModelParameter(_copy(algorithm.parameterDefinition(name)), component)
        model.addChildAlgorithm(_child(step, algorithm, QPointF(760, top)))
        order += new
        top += max(140, 25 * len(new) + 50)
    model.setParameterOrder(list(dict.fromkeys([*first, *order])))
    model.updateDestinationParameters()
    # On loading, QGIS takes each parameter's help from here.
    helps = {item.name(): item.help() for item in model.parameterDefinitions()}
    model.setHelpContent({"ALG_DESC": help, **helps})
    return model


def _child(step: Step, algorithm: Any, position: QPointF) -> QgsProcessingModelChildAlgorithm:
    child = QgsProcessingModelChildAlgorithm(f"towerline:{step.algorithm}")
    child.setChildId(step.algorithm)
    child.setDescription(algorithm.displayName())
    child.setPosition(position)
    # The modeller marks a step as broken unless its defaults are given explicitly.
    for item in algorithm.parameterDefinitions():
        if not item.isDestination() and not item.flags() & item.Flag.FlagOptional:
            child.addParameterSources(item.name(), [Source.fromStaticValue(item.defaultValue())])
    links = {name: name for name in step.inputs}
    links.update(step.links)
    for name, link in links.items():
        source = Source.fromChildOutput(*link.split(":")) if ":" in link else Source.fromModelParameter(link)
        child.addParameterSources(name, [source])
    outputs = {}
    for place, (name, description) in enumerate(step.outputs.items()):
        outputs[name] = QgsProcessingModelOutput(name, description)
        outputs[name].setChildId(step.algorithm)
        outputs[name].setChildOutputName(name)
        outputs[name].setPosition(position + QPointF(300, 30 + 45 * place))
    child.setModelOutputs(outputs)
    return child


def _copy(parameter: Any, **changes: Any) -> Any:
    return QgsProcessingParameters.parameterFromVariantMap({**parameter.toVariantMap(), **changes})


if __name__ == "__main__":
    with qgis_application():
        for name, make in {"planline": plan_line, "routeandreport": route_and_report}.items():
            path = ROOT / "resources" / "models" / f"{name}.model3"
            if not make().toFile(str(path)):
                raise SystemExit(f"{path} cannot be written.")
