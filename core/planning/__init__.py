"""Three planners that work on tables, not on terrain: `expansion`, `siting` and `feeders`.

Each folder says where to start reading. They share `program` (writes a linear program), `milp`
(solves it, and holds the `Deadline`) and `rows` (finds a table's rows by name).
"""
