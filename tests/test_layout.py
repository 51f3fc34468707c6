"""The package's shape, as docs/layout.md gives it."""

import ast
import graphlib

import pytest

from tests.support import ROOT

PACKAGE = ROOT / "ltppm_ask_tell"
BELOW_THE_FRONTS = (
    *("minimize", "study", "running", "tables", "variables", "optimizer", "analysis", "search"),
    *("models", "data", "formulation", "solvers", "kernels"),
)
DEPTH = {"cli": 0, "adapters": 0} | {name: k for k, name in enumerate(BELOW_THE_FRONTS, 1)}


def name_of(path):
    return tuple(
        part for part in path.relative_to(ROOT).with_suffix("").parts if part != "__init__"
    )


PATHS = {name_of(path): path for path in sorted(PACKAGE.rglob("*.py"))}


@pytest.fixture(scope="module")
def trees():
    return {name: ast.parse(path.read_text(encoding="utf-8")) for name, path in PATHS.items()}


@pytest.fixture(scope="module")
def imports(trees):
    """The package's modules that each one names, in functions and for type checkers too."""

    def named(module):
        folder = PATHS[module].relative_to(ROOT).parent.parts
        for node in ast.walk(trees[module]):
            if isinstance(node, ast.Import):
                yield from (tuple(alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                base = folder[: len(folder) + 1 - node.level] if node.level else ()
                source = (*base, *filter(None, (node.module or "").split(".")))
                for alias in node.names:
                    yield (*source, alias.name) if (*source, alias.name) in PATHS else source

    found = {module: PATHS.keys() & named(module) for module in PATHS}
    assert (PACKAGE.name, "optimizer", "run") in found[PACKAGE.name, "optimizer", "optimizer"]
    return found


def test_imports_point_down(imports):
    assert DEPTH.keys() <= {module[-1] for module in PATHS if len(module) == 2}
    upward = [
        (".".join(module[1:]), ".".join(target[1:]))
        for module, targets in imports.items()
        if len(module) > 1 and module[1] in DEPTH
        for target in targets
        if len(target) > 1 and target[1] != module[1]
        if DEPTH.get(target[1], len(DEPTH)) <= DEPTH[module[1]]
    ]
    assert upward == []


def test_there_is_no_import_circle(imports):
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) == len(PATHS)


def test_every_init_file_only_exports(trees):
    def exports(module, node):
        match node:
            case ast.ImportFrom(source, _, level) if level or source.startswith(PACKAGE.name):
                return True
            case ast.Expr(ast.Constant()) | ast.Assign([ast.Name("__all__")]):
                return True
            case ast.Import() | ast.ImportFrom() | ast.If(ast.Name("TYPE_CHECKING")):
                return module[-1] == "kernels"
            case ast.FunctionDef("__getattr__"):
                return module[-1] == "kernels"  # They load on first use.
        return False

    with_code = {
        ".".join(module)
        for module, path in PATHS.items()
        if path.name == "__init__.py"
        if not all(exports(module, node) for node in trees[module].body)
    }
    assert with_code == set()


def test_the_command_touches_no_private_attribute_but_its_own(trees):
    touched = [
        (module[-1], ast.unparse(node))
        for module, tree in trees.items()
        if module[1:2] == ("cli",)
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and node.attr[0] == "_" and node.attr[-2:] != "__"
        if ast.unparse(node.value) not in ("self", "argparse")
    ]
    assert touched == []
