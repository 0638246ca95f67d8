"""Plant siting: which plants to build and which demands each serves, under four objectives.

Start at `problem`, which defines a plan and its losses, and then `study.site_plants`. The MILP
method is `exact` and `front`, with `formulation` and `branching`. NSGA-II is `genetic`, with
`breeding`, `assign` and `bundles`. Both use `relaxation`, and add their plans to one `archive`.
"""
