"""Proofs by a search over the progress of the cranes and the places of the AGVs, for a few dozen jobs."""
