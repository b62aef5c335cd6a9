"""`exact` for solid AGVs: a time-indexed model for small cases whose times lie on a grid."""
