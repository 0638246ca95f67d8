"""A plain DC power flow. It shares no equations with the linear programs, so each checks the other."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from .network import Network

_MOST_DENSE_BUSES = 150  # a larger network is solved with a sparse matrix


def power_flow(network: Network, circuits: np.ndarray, injection_mw: np.ndarray) -> np.ndarray | None:
    """Each corridor's total flow from start to end, or None if an island does not balance."""
    start = network.start
    end = network.end
    size = len(network.buses)
    island = network.islands(circuits)
    if np.abs(np.bincount(island, injection_mw)).max() > network.tolerance_mw:
        return None
    admittance = circuits / network.reactance_pu
    shifted_mw = circuits * network.shift_mw
    shifted_out_mw = np.bincount(start, shifted_mw, size)
    shifted_in_mw = np.bincount(end, shifted_mw, size)
    driving_mw = injection_mw - shifted_out_mw + shifted_in_mw
    # Grounding one bus of each island fixes its angles. The island balances, so no power is lost.
    grounded = np.unique(island, return_index=True)[1]
    rows = np.concatenate([start, end, start, end, grounded])
    columns = np.concatenate([start, end, end, start, grounded])
    to_ground = np.ones(len(grounded))
    entries = np.concatenate([admittance, admittance, -admittance, -admittance, to_ground])
    try:
        if size <= _MOST_DENSE_BUSES:
            matrix = np.bincount(rows * size + columns, entries, size * size).reshape(size, size)
            angle = np.linalg.solve(matrix, driving_mw)
        else:
            sparse_matrix = sparse.csc_matrix((entries, (rows, columns)), shape=(size, size))
            angle = splu(sparse_matrix).solve(driving_mw)
    except (np.linalg.LinAlgError, RuntimeError):  # reactances of opposite signs cancel
        return None
    return admittance * (angle[start] - angle[end]) + shifted_mw


def loading(network: Network, circuits: np.ndarray, flow_mw: np.ndarray) -> np.ndarray:
    """Flow over capacity: 1 is full. NaN where there is no circuit."""
    capacity_mw = np.maximum(circuits, 1) * network.capacity_mw
    return np.where(circuits > 0, np.abs(flow_mw) / capacity_mw, np.nan)


def overloaded(network: Network, circuits: np.ndarray, flow_mw: np.ndarray) -> np.ndarray:
    """A mask of the corridors that carry more than their capacity."""
    return np.abs(flow_mw) > np.maximum(circuits, 1) * network.capacity_mw + network.tolerance_mw


def within_ratings(network: Network, circuits: np.ndarray, injection_mw: np.ndarray) -> bool:
    """Whether the power flow has a solution that overloads no corridor."""
    flow_mw = power_flow(network, circuits, injection_mw)
    return flow_mw is not None and not overloaded(network, circuits, flow_mw).any()
