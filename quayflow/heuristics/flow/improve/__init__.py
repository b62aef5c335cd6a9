"""The ways to improve a solution."""
