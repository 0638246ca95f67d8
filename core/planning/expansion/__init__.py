"""Transmission expansion planning: which new circuits serve the load at the least cost.

Start at `plan.plan_expansion`. It takes a `network.Network`, which `tables` or `matpower` reads.
`search` runs the methods (`constructive`, `genetic` and `exact`), which share one `study.Study`.
The linear programs are in `models` and `disjunctive`, and `powerflow` checks the result.
"""
