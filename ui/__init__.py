"""The desktop parts: menu, Pareto explorer and line design editor. `qgis_process` never imports them."""
