"""A package, so that its tests share one browser and the others run without its event loop."""
