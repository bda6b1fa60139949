"""Imports point one way, and start-up stays quick."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import numpy as np

import hsbleed

PACKAGE = Path(hsbleed.__file__).parent

# From the bottom up. A part may import from its own layer and those below, but never in a circle.
LAYERS = [
    {"errors", "labels", "version", "progress", "tiles", "cube"},
    {"page", "parameters", "methods", "restoration"},
    {
        "io",
        "spectra",
        "registration",
        "enhancement",
        "evidence",
        "mrf",
        "segmentation",
        "filling",
        "simulation",
    },
    {"recipe", "record", "safeguards", "pipeline"},
    {"reporting", "evaluation", "jobs", "volume"},
    {"cli", "__main__", "__init__"},
]


def imports(nodes):
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "imports are absolute"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def modules():
    for path in sorted(PACKAGE.rglob("*.py")):
        yield path.relative_to(PACKAGE).with_suffix("").parts, ast.parse(path.read_text("utf-8"))


def test_no_part_imports_from_a_layer_above_its_own():
    height = {part: number for number, layer in enumerate(LAYERS) for part in layer}
    # A part that is not listed counts as one that the stages share.
    height = {parts[0]: 1 for parts, _ in modules()} | height
    upward = [
        ("/".join(parts), name)
        for parts, tree in modules()
        for name in imports(ast.walk(tree))
        if name.startswith("hsbleed.") and height.get(name.split(".")[1], len(LAYERS) - 1) > height[parts[0]]
    ]
    assert not upward


def test_modules_do_not_import_each_other_in_a_circle():
    trees = {".".join(("hsbleed", *parts)).removesuffix(".__init__"): tree for parts, tree in modules()}
    graph = {
        module: {name if name in trees else name.rpartition(".")[0] for name in imports(tree.body)}
        & set(trees)
        for module, tree in trees.items()
    }
    assert len(list(TopologicalSorter(graph).static_order())) == len(trees)


def test_no_public_name_is_also_a_module():
    assert not set(hsbleed.__all__) & {parts[0] for parts, _ in modules()}


def loaded_by(*words):
    command = [sys.executable, "-X", "importtime", "-m", "hsbleed", *map(str, words)]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    return {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}


def test_help_imports_nothing_heavy():
    assert loaded_by("--help") & {"click", "numpy", "xarray", "cv2", "rich"} == {"click"}


def test_restore_imports_no_more_than_its_method_needs(tmp_path):
    hsbleed.save_cube(np.eye(9, dtype="u1"), tmp_path / "page.png")
    loaded = loaded_by("restore", tmp_path / "page.png", "--method", "sauvola", "--window", 3, "-o", tmp_path)
    assert loaded & {"xarray", "dask.base", "sklearn", "matplotlib", "maxflow"} == {"xarray"}
