"""Print pip constraints that hold each dependency at the lower bound in pyproject.toml."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for_users = [line for name in extras if name not in ("test", "dev") for line in extras[name]]
for requirement in (*project["dependencies"], *for_users):
    print(requirement.replace(">=", "=="))
