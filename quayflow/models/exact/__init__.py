"""The `exact` solver, which puts the heuristics, the relaxations and the full model to work."""
