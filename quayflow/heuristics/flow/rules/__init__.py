"""One file for each kind of rule: what it asks of a trip."""
