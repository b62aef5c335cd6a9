"""Paths for one leg, around what the other AGVs have reserved."""
