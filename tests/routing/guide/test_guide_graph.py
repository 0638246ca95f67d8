"""Guide paths, against a closed form."""

import numpy as np
from routing_cases import guide_of, level_site


def test_a_guide_path_on_even_ground_is_nearly_straight():
    guide = guide_of(level_site())
    start, end = np.array([[210.0, 310.0], [3710.0, 1210.0]])
    line = guide.xy[guide.path(guide.graph(np.ones(1)), start, end)]
    # Sixteen directions lengthen a line by at most 2.8 %.
    assert 1 <= np.hypot(*np.diff(line, axis=0).T).sum() / np.hypot(*(end - start)) < 1.028
