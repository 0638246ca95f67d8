"""A plain DC power flow. It shares no equations with the linear programs, so each checks the other."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from .network import Network

_MOST_DENSE_BUSES = 150


def power_flow(network: Network, circuits: np.ndarray, injection_mw: np.ndarray) -> np.ndarray | None:
    """Each corridor's flow from start to end, in all its circuits; None if an island does not balance."""
    start = network.start
    end = network.end
    size = len(network.buses)
    island = network.islands(circuits)
    if np.abs(np.bincount(island, injection_mw)).max() > network.tolerance_mw:
        return None
    admittance = circuits / network.reactance_pu
    shifted_mw = circuits * network.shift_mw
    driving_mw = injection_mw - np.bincount(start, shifted_mw, size) + np.bincount(end, shifted_mw, size)
    # Tying one bus of each island to the ground fixes its angles, and carries nothing since the island balances.
    tied = np.unique(island, return_index=True)[1]
    rows = np.concatenate([start, end, start, end, tied])
    columns = np.concatenate([start, end, end, start, tied])
    entries = np.concatenate([admittance, admittance, -admittance, -admittance, np.ones(len(tied))])
    try:
        if size <= _MOST_DENSE_BUSES:
            matrix = np.bincount(rows * size + columns, entries, size * size).reshape(size, size)
            angle = np.linalg.solve(matrix, driving_mw)
        else:
            angle = splu(sparse.csc_matrix((entries, (rows, columns)), shape=(size, size))).solve(driving_mw)
    except (np.linalg.LinAlgError, RuntimeError):  # reactances of opposite signs cancel
        return None
    return admittance * (angle[start] - angle[end]) + shifted_mw


def loading(network: Network, circuits: np.ndarray, flow_mw: np.ndarray) -> np.ndarray:
    """Flow over capacity: 1 is full. NaN where there is no circuit."""
    return np.where(circuits > 0, np.abs(flow_mw) / (np.maximum(circuits, 1) * network.capacity_mw), np.nan)


def overloaded(network: Network, circuits: np.ndarray, flow_mw: np.ndarray) -> np.ndarray:
    return np.abs(flow_mw) > np.maximum(circuits, 1) * network.capacity_mw + network.tolerance_mw
