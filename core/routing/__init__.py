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

A route is a chain of straight legs. An array of `values` has one column for each objective in use, and `weights` has
one number for each. A `score` is values times weights. The fixed numbers of a folder are in its `tuning.py`.
"""
