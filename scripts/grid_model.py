"""Writes resources/models/plangrid.model3. Run it under QGIS 3.22, whose files every later release reads."""

from __future__ import annotations

from headless import ROOT, qgis_application
from models import DEM, LINE, Source, Step, build
from qgis.core import QgsProcessingModelAlgorithm, QgsProcessingModelChildAlgorithm, QgsProcessingModelChildDependency
from qgis.PyQt.QtCore import QPointF

SITE = [*DEM, "FORBIDDEN", "SITE_COST", *LINE]
CIRCUIT = ["VOLTAGE_KV", "REACTANCE_OHM_PER_KM", "CAPACITY_MW", "MAX_NEW", "BAY_COST"]
HELP = (
    "Goes from substations to the towers of the lines that the grid needs. It routes and prices a line between "
    "neighbouring substations, chooses the cheapest set that serves the load, and places their towers.\n\n"
    "Give the existing circuits too, or the whole grid is built anew. Where a corridor gains several circuits, the "
    "towers are those of one line. Where nothing needs to be built, there are no towers."
)


def plan_grid() -> QgsProcessingModelAlgorithm:
    """The model that prices connections, plans the expansion, and places the towers of the new lines."""
    steps = [
        Step(
            "priceconnections",
            ["PLACES", "EXISTING", "PAIRS", "NEIGHBOURS", *SITE, *CIRCUIT, "EFFORT", "SEED"],
            outputs={"OUTPUT": "Priced connections"},
        ),
        Step(
            "expansionplan",
            ["REDISPATCH", "TIME_LIMIT", "SEED"],
            {"BUSES": "PLACES", "CORRIDORS": "priceconnections:OUTPUT"},
            {"PLAN": "Expansion plan", "REPORT": "Expansion report"},
        ),
        Step("placetowers", SITE, {"ROUTES": "built:OUTPUT", "WAYPOINTS": "PLACES"}, {"TOWERS": "Towers"}),
    ]
    model = build("Plan a grid from substations to towers", HELP, steps, first=["PLACES", "EXISTING", "DEM"])
    places = model.parameterDefinition("PLACES").clone()
    places.setDescription("Substations")
    model.updateModelParameter(places)
    columns = "Points with the columns bus, load_mw, and gen_max_mw with redispatch or gen_fixed_mw without."
    model.setHelpContent({**model.helpContent(), "PLACES": columns})
    _add_filter(model)
    return model


def _add_filter(model: QgsProcessingModelAlgorithm) -> None:
    """Give `placetowers` only the corridors that gain circuits, and skip it if there are none."""
    towers = model.childAlgorithm("placetowers")
    below_plan = towers.position()
    towers.setPosition(below_plan + QPointF(0, 180))
    towers.setDependencies([QgsProcessingModelChildDependency("needed", "OUTPUT0")])
    built = _native("extractbyexpression", "built", "Corridors with new circuits", below_plan)
    built.addParameterSources("INPUT", [Source.fromChildOutput("expansionplan", "PLAN")])
    built.addParameterSources("EXPRESSION", [Source.fromStaticValue('"new" > 0')])
    needed = _native("condition", "needed", "Is anything built", below_plan + QPointF(-220, 90))
    # QGIS names a step's results after its title.
    plan_title = model.childAlgorithm("expansionplan").description()
    test = f"@{plan_title.replace(' ', '_')}_NEW_CIRCUITS > 0"
    needed.setConfiguration({"conditions": [{"name": "OUTPUT0", "expression": test}]})
    needed.setDependencies([QgsProcessingModelChildDependency("expansionplan")])
    model.addChildAlgorithm(built)
    model.addChildAlgorithm(needed)


def _native(algorithm: str, child_id: str, title: str, position: QPointF) -> QgsProcessingModelChildAlgorithm:
    child = QgsProcessingModelChildAlgorithm(f"native:{algorithm}")
    child.setChildId(child_id)
    child.setDescription(title)
    child.setPosition(position)
    return child


if __name__ == "__main__":
    with qgis_application():
        path = ROOT / "resources" / "models" / "plangrid.model3"
        if not plan_grid().toFile(str(path)):
            raise SystemExit(f"{path} cannot be written.")
