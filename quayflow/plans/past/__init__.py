"""Planning again: what an earlier plan has done by some time, and what that leaves open."""

from quayflow.plans.past.kept import Past
from quayflow.plans.past.standpoint import Standpoint

__all__ = ["Past", "Standpoint"]
