"""The ways to build a solution."""
