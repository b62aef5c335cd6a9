"""Stages of `exact` for instances in which the cranes set the pace."""

from quayflow.models.exact.stage import Stage

STAGES: tuple[Stage, ...] = ()
