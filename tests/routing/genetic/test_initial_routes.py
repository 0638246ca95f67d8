"""Fitting a user's line to the terminals."""

import numpy as np
from routing_cases import ENDS

from towerline.core.routing.genetic.initial_routes import through_terminals


def test_a_given_line_is_cut_or_extended_to_the_terminals():
    line = np.array([[0.0, 2000], [300, 2000], [1500, 2500], [2050, 2500], [2800, 2200]])
    fitted = through_terminals(line, np.array([ENDS[0], [2000, 2600], ENDS[1]]), 160)
    assert fitted.xy.tolist() == [[510, 2010], [1500, 2500], [2000, 2600], [2800, 2200], [3490, 1990]]
    assert fitted.is_terminal.tolist() == [True, False, True, False, True]
