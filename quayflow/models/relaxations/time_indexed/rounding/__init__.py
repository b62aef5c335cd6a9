"""Routes from the flow and from its prices."""
