"""Our own solver: it puts the empty moves of the transport bound in order, in time."""
