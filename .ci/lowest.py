"""Print pip constraints that hold each library to the lowest version that pyproject.toml allows."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for requirement in project["dependencies"] + extras["cluster"] + extras["dev"]:
    if lowest := re.match(r"([\w.-]+)>=([\d.]+)", requirement):
        print(f"{lowest[1]}=={lowest[2]}")
