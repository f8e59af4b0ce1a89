import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "pipeline" / "roadtide"
# The empty name stands for the modules at the top of the package.
FOLDERS = ["", "network", "snapshots", "index", "traffic", "broker", "services", "web", "cli"]
ENTRY_POINTS = [PACKAGE / "__init__.py", PACKAGE / "__main__.py"]


def imports():
    """Each source file with each dotted name that it imports, within functions too."""
    for path in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{path} has a relative import"
                yield from ((path, [*node.module.split("."), alias.name]) for alias in node.names)


def folder_of(path):
    return "".join(path.relative_to(PACKAGE).parts[:-1][:1])


def test_each_folder_imports_only_from_those_before_it():
    used = {
        (folder_of(path), "" if name[1].startswith("_") else name[1])
        for path, name in imports()
        if name[0] == "roadtide" and path not in ENTRY_POINTS
    }
    assert {user for user, _ in used} == set(FOLDERS)
    assert [pair for pair in used if FOLDERS.index(pair[0]) < FOLDERS.index(pair[1])] == []


def test_only_the_broker_folder_touches_kafka():
    users = {folder_of(path) for path, name in imports() if name[0] == "confluent_kafka"}
    assert users == {"broker"}


def test_only_the_bindings_know_python():
    native, python = ROOT / "native", re.compile(r'#include [<"](pybind11/|Python\.h|bindings/)')
    users = [path for path in native.rglob("*.[ch]pp") if python.search(path.read_text())]
    assert {path.relative_to(native).parts[0] for path in users} == {"bindings"}
