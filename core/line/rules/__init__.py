"""The rules of a buildable line. Each is stated once, and the check, the spotter and the route search all call it.

| Module | Rules |
| --- | --- |
| `placement` | forbidden zone and setback: where a tower or a leg may be, in plan |
| `towers` | height, angle and terminal: which types may stand at a place |
| `spans` | short span, long span, height difference and long section |
| `clearance` | ground clearance |
| `crossings` | crossing clearance, over a feature and beside it, and crossing angle |
| `loads` | uplift, and any other limit on what a tower carries from its two spans |

Each has a function `breaches`, which checks given towers; `breach.py` has its result. `clearance_tables` and
`clearance_sampled` are the fast forms of clearance, for the spotter and for the route search.
"""
