"""Simple proofs that no plan exists, each with notes that say why."""
