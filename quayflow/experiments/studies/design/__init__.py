"""From a study file to its instances and its runs."""
