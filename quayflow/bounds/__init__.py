"""Lower bounds and proofs of infeasibility that take milliseconds, so that every plan carries a gap."""
