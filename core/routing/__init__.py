"""The search for routes between terminals. docs/routing-method.md gives the method.

Start with `router.py`, which runs one search from the checks to the finished routes. Then read `search.py`, the
NSGA-II of the guided method. `classic.py` is the published method, and `effort.py` sets the size of both.

| Folder | Job |
| --- | --- |
| `guide` | Least-cost paths on a coarse graph, which show where to look |
| `pricing` | The objectives of straight legs, estimated fast |
| `network` | The best route through a network of legs |
| `beam` | A beam search for the cheapest lines |
| `genetic` | The first population, and the children of each generation |
| `front` | The best routes so far, and the choice of those to return |

Words that all these folders use:

- A route is a chain of straight *legs*. A *stage* is its part from one terminal to the next.
- An array of *values* has one column for each objective in use.
- *Shares* say how much each objective counts, and add up to 1. *Weights* are the same per unit of each objective, and a
  *score* is values times weights.
- A *surcharge* is what a tower costs above the cheapest one, for its type or its height.
- A `Site` is the whole area with its inputs. A *tower site* is a point in it where a tower may stand.

The fixed numbers of a folder are in its `tuning.py`.
"""
