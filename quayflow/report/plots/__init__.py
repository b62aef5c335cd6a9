"""One file for each plot, and the style and lettering that they share."""
