"""The fast form of the distance to the access network."""

from __future__ import annotations

import numpy as np

from ...line.terrain.site import Site

# Stored for a cell whose centre lies on the network, because 0 means "not looked up yet".
_ON_NETWORK_M = 1e-6


class RoughAccess:
    """Remembers the way from each cell's centre to the network. An offset is a complex number, east + i north."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._from_centre_m = np.zeros(site.grid.rows * site.grid.columns if site.access else 0, np.complex64)

    def offset_m(self, xy: np.ndarray) -> np.ndarray:
        """From each point to the network, which is taken to be straight where it is nearest to the point's cell."""
        grid = self._site.grid
        row, column = grid.cell(xy)
        from_centre_m = self.from_cells_m(row * grid.columns + column)
        off_centre_m = _complex(xy - grid.centre(row, column))
        # Only the part of a move that is towards the network shortens the way.
        offset_m = from_centre_m * (1 - (off_centre_m / from_centre_m).real)
        # A centre that lies on the network does not tell which way the network runs.
        on_network = np.flatnonzero(from_centre_m == np.float32(_ON_NETWORK_M))
        if len(on_network):
            offset_m[on_network] = self._exact_m(xy[on_network])
        return offset_m

    def from_cells_m(self, cell: np.ndarray) -> np.ndarray:
        """From the centre of each cell, given as an index into a flattened raster."""
        known_m = self._from_centre_m.take(cell)
        if known_m.all():
            return known_m
        grid = self._site.grid
        new = np.unique(cell[known_m == 0])
        offset_m = self._exact_m(grid.centre(*np.divmod(new, grid.columns)))
        self._from_centre_m[new] = np.where(np.abs(offset_m) < _ON_NETWORK_M, 0, offset_m) + _ON_NETWORK_M
        return self._from_centre_m.take(cell)

    def _exact_m(self, xy: np.ndarray) -> np.ndarray:
        return _complex(self._site.access_index.nearest(xy) - xy)


def _complex(xy: np.ndarray) -> np.ndarray:
    return xy.view(complex)[:, 0]
