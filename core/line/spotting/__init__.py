"""Tower spotting: choosing the position, type and height of each tower along a given line.

The cheapest method is a shortest path problem with resource constraints. For a design with catenary
constants and no span limits, read its files in this order:

1. `spotter`: the entry points, and the steps from a line to its towers.
2. `stations`, `legs`: where a tower may stand, and the cost of every span between two such places.
3. `model`, `tower_choices`: which towers may stand at a place, their prices, and the price of a
   broken rule.
4. `run`: a part of the line that can be solved alone.
5. `shortest_path`: the relaxation of a run, which ignores the load limits and the section limit.
6. `run_chain`: joins the runs, and decides where the relaxation is not enough.
7. `labels`, `label_setting`: one pass over a run that keeps those limits too.
8. `label_search`, `pruning`: which passes are made, exact ones first and then a beam search.

For a design with a conductor or with span limits, read `spotter`, `stations`, `model` and
`tower_choices`, and then the folder `pairs`.

`fitting` chooses only types and heights, for towers whose positions are given. Its parts are in
`fixed`. `classic` is the published method. docs/towers-method.md explains the methods without the
code.

Words that all these files use:

- A *leg* is a straight part of the line, and a *vertex* is an end of a leg.
- A *station* is a point of a leg where a tower may stand.
- A *level* is a tower height, as an index into `TowerFamily.heights_m`. A *type* is an index into
  `Design.towers`.
- A *node* is a station together with a level. A span goes from its *near* node to its *far* node.
- An *allowance* is how much load a type may carry under one limit of `rules.loads`.
- An *unlimited* type is a tension type that has no load limit.
- A *surcharge* is what a tower costs above the cheapest type that may stand at the same node.
- A *strict* search breaks no rule. A *lenient* one pays penalties, and is for a line that cannot be
  built.
- The *cost-to-go* of a node is a lower bound on the cost of all that comes after its tower.
"""
