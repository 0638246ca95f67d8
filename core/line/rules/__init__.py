"""The rules of a buildable line. Each is stated once, and the check, the spotter and the route search all call it.

| Module | Rules |
| --- | --- |
| `placement` | forbidden zone and setback: where a tower or a leg may be, in plan |
| `towers` | height, angle and terminal: which types may stand at a place |
| `spans` | short span, long span, height difference and long section |
| `clearance` | ground clearance and obstacle clearance, in still air |
| `blow_out` | side clearance and right-of-way, in wind |
| `crossings` | crossing clearance, over a feature and beside it, and crossing angle |
| `loads` | wind span, weight span, uplift and swing: what a tower carries from its two spans |

Start with `breach.py`, and then `spans.py`, the shortest of these. Each has a function `breaches`, which checks given
towers. The other modules are fast forms for the searches: `clearance_tables` and `blow_out_envelope` for the spotter,
and `clearance_sampled` for the route search.
"""
