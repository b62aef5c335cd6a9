"""`quayflow gap`: a few solvers on a few instances, in one table."""
