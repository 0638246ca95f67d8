"""Small random feeders, and their least cost by trying every design with the published formulas."""

import itertools
import math

import numpy as np

from towerline import ROOT
from towerline.core.csv_text import read_csv
from towerline.core.planning.feeders import reading
from towerline.core.planning.feeders.equipment import Conductors, Terms, Transformers
from towerline.core.planning.feeders.model import Model
from towerline.core.planning.feeders.network import grow_tree

EQUIPMENT = ROOT / "resources" / "equipment"
CONDUCTORS = reading.read_conductors(read_csv(EQUIPMENT / "conductors.csv", ["conductor"]))
TRANSFORMERS = reading.read_transformers(read_csv(EQUIPMENT / "transformers.csv", ["rating_kva"]))


def tree(parents, length_m, load_kva):
    """`parents` and `length_m` are for nodes 1, 2 and so on. Node 0 is the source."""
    size = len(load_kva)
    ends = np.array([[parent, node] for node, parent in enumerate(parents, 1)], int).reshape(-1, 2)
    names = [f"N{node}" for node in range(size)]
    is_source = np.arange(size) == 0
    return grow_tree(names, np.array(load_kva, float), is_source, ends, np.array(length_m, float))


def random_model(seed, nodes=5, star=False, all_equipment=False):
    random = np.random.default_rng(seed)
    parents = [0] * (nodes - 1)
    if not star:
        parents = [int(random.integers(max(node - 3, 0), node)) for node in range(1, nodes)]
    load_kva = random.uniform(3, 60, nodes) * np.append(random.random(nodes - 1) < 0.75, 1)
    feeder = tree(parents, random.uniform(20, 350, nodes - 1), load_kva)
    terms = Terms(
        energy_price=random.choice([20, 200]),
        load_growth=random.choice([0, 0.03]),
        interest_rate=random.choice([0.1, 0.15]),
        max_drop=random.uniform(0.02, 0.08),
    )
    if all_equipment:
        return Model(feeder, CONDUCTORS, TRANSFORMERS, terms)
    wires = np.r_[random.choice(5, 2, False), 5 + random.choice(5, 2, False)]
    units = np.r_[random.choice(5, 2, False), 5 + random.choice(4)]
    figures = (getattr(CONDUCTORS, name)[wires] for name in reading.CONDUCTOR_COLUMNS[1:])
    conductors = Conductors([CONDUCTORS.names[wire] for wire in wires], *figures)
    transformers = Transformers(*(column[units] for column in vars(TRANSFORMERS).values()))
    return Model(feeder, conductors, transformers, terms)


def beta(growth, interest, years):
    """The present value of a yearly payment that starts at 1 and grows, in closed form."""
    if math.isclose(growth, interest):
        return years / (1 + interest)
    compounded = (1 + interest) ** years
    return (compounded - (1 + growth) ** years) / ((interest - growth) * compounded)


def enumerated_cost(model, per_section):
    """The least cost of any design, or infinity if none is within the limits."""
    feeder = model.feeder
    wire = model.conductors
    best = math.inf
    for wires in itertools.product(range(len(wire.names)), repeat=len(feeder) - 1):
        levels_kv = [wire.voltage_kv[each] for each in set(wires)]
        if per_section or len(levels_kv) == len(set(levels_kv)):
            best = min(best, _cheapest_with(model, (None, *wires)))
    return best


def _cheapest_with(model, wires):
    """Given the conductors, each transformer can be chosen by itself."""
    feeder = model.feeder
    wire = model.conductors
    unit = model.transformers
    terms = model.terms
    size = len(feeder)
    years = terms.life_years
    parent = feeder.parent
    low = [each is not None and wire.voltage_kv[each] < 1 for each in wires]
    if any(low[parent[node]] and not low[node] for node in range(1, size)):
        return math.inf
    carried = feeder.load_kva.tolist()
    for node in range(size - 1, 0, -1):
        carried[parent[node]] += carried[node]
    grown = (1 + terms.load_growth) ** years
    cos = terms.power_factor
    sin = math.sin(math.acos(terms.power_factor))
    faster = (1 + terms.load_growth) ** 2 * (1 + terms.price_growth) - 1
    yearly = 8760 * terms.energy_price
    factor = 0.3 * terms.load_factor + 0.7 * terms.load_factor**2
    load_price = yearly * factor * beta(faster, terms.interest_rate, years)
    idle_price = yearly * beta(terms.price_growth, terms.interest_rate, years)

    cost = 0.0
    drop = [0.0] * size
    fed_at = list(range(size))
    for node in range(1, size):
        each = wires[node]
        kva = carried[node]
        km = feeder.length_m[node] / 1000
        kv = wire.voltage_kv[each]
        r = wire.r_ohm_per_km[each]
        x = wire.x_ohm_per_km[each]
        if kva * grown / (math.sqrt(3) * kv) > wire.ampacity_a[each]:
            return math.inf
        cost += wire.cost_per_km[each] * km + load_price * kva**2 * r * km / (1000 * kv**2)
        drop[node] = drop[parent[node]] + kva * grown * km * (r * cos + x * sin) / (1000 * kv**2)
        fed_at[node] = fed_at[parent[node]] if low[node] else node
    for node in range(size):
        behind = [other for other in range(size) if fed_at[other] == node]
        kva = feeder.load_kva[behind].sum()
        if kva or len(behind) > 1:
            share = kva * grown / unit.rating_kva
            across = share * (unit.r_pu * cos + unit.x_pu * sin)
            worst = max(drop[other] for other in behind) + across
            load_losses = load_price * unit.r_pu * kva**2 / unit.rating_kva
            prices = unit.cost + idle_price * unit.no_load_loss_kw + load_losses
            cost += prices[(share <= 1) & (worst <= terms.max_drop)].min(initial=math.inf)
    return cost
