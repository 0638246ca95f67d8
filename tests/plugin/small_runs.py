"""A quick run of each algorithm on the sample. `layer` gives a layer of the sample by its name."""


def _site(layer):
    return {"DEM": layer("dem"), "ACCESS": [layer("roads")]}


SMALL_RUNS = {
    "sampledata": lambda layer: {"LENGTH_KM": 5, "CELL_SIZE": 100, "OPEN_LAYERS": False},
    "forbiddenzones": lambda layer: {"DEM": layer("dem"), "SETTLEMENTS": layer("settlements")},
    "factormap": lambda layer: {"DEM": layer("dem"), "LAYER": layer("villages")},
    "impactmap": lambda layer: {"DEM": layer("dem"), "FOREST": layer("forest")},
    "sitecost": lambda layer: {"DEM": layer("dem"), "LAND_USE": layer("landuse")},
    "paretoroutes": lambda layer: {
        **_site(layer),
        "TERMINALS": layer("terminals"),
        "EFFORT": 0,
        "POPULATION": 6,
        "GENERATIONS": 2,
        "MAX_ROUTES": 5,
    },
    "placetowers": lambda layer: {**_site(layer), "ROUTES": layer("straight")},
    "chooseroute": lambda layer: {"ROUTES": layer("straight")},
    "corridor": lambda layer: {**_site(layer), "TERMINALS": layer("terminals")},
    "priceconnections": lambda layer: {"DEM": layer("dem"), "PLACES": layer("terminals"), "ID_FIELD": "role"},
    "expansionplan": lambda layer: {"BUSES": layer("substations"), "CORRIDORS": layer("corridors")},
    "plantsiting": lambda layer: {"SITES": layer("sites"), "DEMANDS": layer("demands"), "MAX_SITES": 1},
    "feederdesign": lambda layer: {"NODES": layer("nodes"), "SECTIONS": layer("sections")},
}
