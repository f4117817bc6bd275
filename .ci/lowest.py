"""Print pip constraints that pin each requirement in pyproject.toml to its lowest version."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
for group in (project["dependencies"], *project["optional-dependencies"].values()):
    for requirement in group:
        if found := re.match(r"([\w.-]+)(?:\[.*\])?>=([^,;]+)", requirement):
            print(f"{found[1]}=={found[2]}")
