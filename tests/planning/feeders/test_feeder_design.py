import math
from dataclasses import replace

import numpy as np
import pytest
from feeder_cases import CONDUCTORS, TRANSFORMERS, enumerated_cost, random_model, tree

from towerline.core.errors import Cancelled, InputError
from towerline.core.planning.feeders import ants, choices, exact
from towerline.core.planning.feeders.equipment import Terms
from towerline.core.planning.feeders.loadflow import load_flow
from towerline.core.planning.feeders.model import NONE, Design, Model
from towerline.core.planning.feeders.study import Method, design_feeder
from towerline.core.planning.milp import Deadline
from towerline.core.progress import Progress


def published(feeder, **terms):
    return Model(feeder, CONDUCTORS, TRANSFORMERS, Terms(**terms))


@pytest.mark.parametrize("per_section", [True, False])
@pytest.mark.parametrize("seed", range(18))
def test_the_exact_design_equals_enumeration(seed, per_section):
    model = random_model(seed, 4 + seed % 3)
    least = enumerated_cost(model, per_section)
    if math.isinf(least):
        with pytest.raises(InputError, match="node N"):
            design_feeder(model, Method.EXACT, per_section, Progress())
        return
    study = design_feeder(model, Method.EXACT, per_section, Progress())
    assert study.chosen.cost == pytest.approx(least, rel=1e-9)
    assert study.is_optimal
    assert study.chosen.drop.max() <= model.terms.max_drop * (1 + 1e-8)


@pytest.mark.parametrize("seed", range(12))
def test_thinned_curves_and_dropped_splits_still_bracket_the_optimum(seed, monkeypatch):
    model = random_model(seed, 9, star=seed % 2, all_equipment=True)
    least = exact.optimise(model, True, Deadline(), Progress()).cost
    hurried = exact.optimise(model, True, Deadline(0), Progress())
    assert hurried.bound <= least * (1 + 1e-9) <= hurried.cost * (1 + 2e-9) < math.inf
    monkeypatch.setattr(exact, "CURVE_SIZES", (2, 4))
    monkeypatch.setattr(choices, "MAX_SPLITS", 4)
    rough = exact.optimise(model, True, Deadline(), Progress())
    assert rough.bound <= least * (1 + 1e-9)
    assert least <= rough.cost * (1 + 1e-9) < math.inf


@pytest.mark.parametrize(("seed", "per_section"), [(0, True), (1, False), (2, True), (3, False)])
def test_the_ants_find_the_optimum(seed, per_section):
    model = random_model(seed, 6, all_equipment=True)
    study = design_feeder(model, Method.ANT_COLONY, per_section, Progress(), seed)
    assert study.is_optimal


def test_the_published_colony_closes_in_on_the_optimum(monkeypatch):
    monkeypatch.setattr(ants, "MAX_ROUNDS", 60)
    study = design_feeder(random_model(0, 4), Method.PUBLISHED, False, Progress())
    assert study.is_optimal
    assert study.colony.mean_cost[-1] < study.colony.mean_cost[0]


def test_the_load_flow_equals_the_closed_form_for_one_load():
    """Behind one impedance, V⁴ + (2(PR + QX) - 1) V² + |S|²|Z|² = 0."""
    model = published(tree([0], [300], [0, 60]), load_growth=0)
    flow = load_flow(model, Design(np.array([NONE, 2]), np.array([2, NONE])))
    impedance = (0.526 + 0.306j) * 0.3 / (1000 * 0.4**2) + (0.0215 + 0.0337j) / 100
    half = 0.5 - 60 * (0.9 * impedance.real + math.sqrt(0.19) * impedance.imag)
    voltage = math.sqrt(half + math.sqrt(half**2 - abs(60 * impedance) ** 2))
    assert flow.drop[1] == pytest.approx(1 - voltage)
    assert flow.loss_kw == pytest.approx((60 / voltage) ** 2 * impedance.real)


@pytest.mark.parametrize("seed", range(4))
def test_the_load_flow_tends_to_the_linear_drop_at_light_load(seed):
    model = random_model(seed, 12, all_equipment=True)
    design = design_feeder(model, Method.EXACT, True, Progress()).chosen.design
    light = replace(model, feeder=replace(model.feeder, load_kva=model.feeder.load_kva / 1000))
    assert load_flow(light, design).drop == pytest.approx(light.appraise(design).drop, rel=1e-3)


def test_a_larger_transformer_is_chosen_for_its_lower_losses():
    model = published(tree([], [], [110]), energy_price=600)
    study = design_feeder(model, Method.EXACT, True, Progress())
    assert TRANSFORMERS.rating_kva[study.smallest.design.transformer[0]] == 200
    assert TRANSFORMERS.rating_kva[study.chosen.design.transformer[0]] > 200
    assert study.saving > 0


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (published(tree([0, 1], [10, 10], [0, 300, 20])), r"load of node N1 \(300 kVA, growing to 542\)"),
        (published(tree([0, 1], [10, 10], [0, 5, 200]), max_drop=0.01), "node N2 still drops 3.58 %"),
        (published(tree([0, *[1] * 50], [10] * 51, [0, 0, *[200] * 50])), "section N0 to N1"),
        (published(tree([0], [10], [0, 0])), "no load"),
    ],
)
def test_what_cannot_be_supplied_is_named(model, words):
    with pytest.raises(InputError, match=words):
        design_feeder(model, Method.EXACT, True, Progress())


def test_cancel_stops_the_ants():
    fractions = []
    progress = Progress(fractions.append, lambda: len(fractions) >= 3)
    with pytest.raises(Cancelled):
        design_feeder(random_model(0, 6, all_equipment=True), Method.ANT_COLONY, True, progress)
    assert len(fractions) == 3
