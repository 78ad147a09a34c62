"""Imports point one way: read, normalise, analyse, draw, write."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import chronomix

PACKAGE = Path(chronomix.__file__).parent
COMMON = ["version", "messages", "errors", "limits", "options", "parallel", "numerics"]
STEPS = [
    "data",
    "io",
    "preprocessing",
    "genes",
    "planning",
    "quality",
    "rhythms",
    "timing",
    "mixture",
    "modules",
]
OUTPUT = ["annotation", "findings", "plot", "report", "results"]
ORDER = [*COMMON, *STEPS, *OUTPUT, "pipeline", "datasets", "paper", "app", "cli"]
CORE = ("numerics", "mixture.model", "mixture.inference", "mixture.search", "mixture.estimator")
MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in sorted(PACKAGE.rglob("*.py"))
}


def layer_of(module):
    """None for the package itself, and for other packages."""
    package, _, rest = module.partition(".")
    return rest.split(".")[0] if package == "chronomix" and rest not in ("", "__main__") else None


def imports_of(module):
    """The modules that it imports, also inside functions and under TYPE_CHECKING."""
    path = MODULES[module]
    package = ".".join(path.relative_to(PACKAGE.parent).parts[:-1])
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names:
                if f"{source}.{alias.name}" in MODULES:
                    yield f"{source}.{alias.name}"
                elif source == "chronomix":
                    yield getattr(chronomix, alias.name).__module__
                else:
                    yield source


IMPORTS = {module: set(imports_of(module)) for module in MODULES}


def test_every_part_of_the_package_has_its_place():
    assert {layer_of(module) for module in MODULES} - {None} == set(ORDER)


@pytest.mark.parametrize("layer", ORDER)
def test_a_layer_imports_only_those_before_it(layer):
    allowed = set(ORDER[: ORDER.index(layer) + 1])
    wrong = [
        f"{module} imports {name}"
        for module, names in IMPORTS.items()
        if layer_of(module) == layer
        for name in names
        if layer_of(name) not in {None, *allowed}
    ]
    assert wrong == []


def test_no_imports_form_a_circle():
    # The sorter raises an error that names the circle.
    assert set(TopologicalSorter(IMPORTS).static_order()) >= set(MODULES)


def test_the_core_knows_no_tables_figures_or_terminal():
    foreign = {"pandas", "anndata", "matplotlib", "jinja2", "typer", "rich"}
    found = [
        f"{module} imports {name}"
        for module, names in IMPORTS.items()
        if module.removeprefix("chronomix.").startswith(CORE)
        for name in names
        if name.split(".")[0] in foreign
    ]
    assert found == []


def test_the_command_line_starts_without_the_heavy_libraries():
    script = "import sys, chronomix.cli.main; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numpy", "pandas", "scipy", "sklearn", "matplotlib", "joblib"} & set(loaded)


def test_what_the_benchmarks_import_is_there():
    """They are run seldom, and a name that has moved would stop them."""
    scripts = Path(__file__).parents[1].glob("benchmarks/**/*.py")
    nodes = [node for path in scripts for node in ast.walk(ast.parse(path.read_bytes()))]
    imports = {ast.unparse(node) for node in nodes if isinstance(node, ast.ImportFrom)}
    own = [line for line in imports if line.startswith("from chronomix")]
    assert len(own) > 20
    exec("\n".join(own), {})
