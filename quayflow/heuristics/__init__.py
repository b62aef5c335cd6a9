"""Solvers that work at scale: the paper's two-stage method, and our own `flow`."""
