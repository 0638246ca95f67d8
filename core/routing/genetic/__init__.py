"""The operators of the guided method: how the first population and each generation's children are made.

An operator never builds a route. It proposes a network of possible legs, and `route_maker.py` has the best route
through that network found and priced.

| Step | Start with | Then |
| --- | --- | --- |
| Sampling | `sampling.py` | `strips.py` and `span_screen.py`; as fallbacks `span_trees.py` and `random_routes.py` |
| Mating | `mating.py` | `mutation.py` and `crossover.py` |
| Repair | `route_maker.py` | `repair.py` |
"""
