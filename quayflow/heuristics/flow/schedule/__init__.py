"""From job orders to paths and times."""
