"""Layouts from other programs: tables, coordinates, graphs, VDMA LIF and openTCS."""
