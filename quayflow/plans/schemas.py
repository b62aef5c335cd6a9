"""`python -m quayflow.plans.schemas FOLDER` is a released command, so it still runs `formats.schemas`."""

import runpy

if __name__ == "__main__":
    runpy.run_module("quayflow.formats.schemas", run_name="__main__")
