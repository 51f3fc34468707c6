import ast

from tests.support import ROOT

PACKAGE = ROOT / "ltppm_ask_tell"
LAYERS = [
    {"cli", "adapters"},
    *({name} for name in ("minimize", "study", "running", "tables", "variables", "insight")),
    *({name} for name in ("optimizer", "noise", "strategies", "particles", "rules")),
    *({name} for name in ("solvers", "formulation", "kernels")),
]
DEPTH = {name: depth for depth, names in enumerate(LAYERS) for name in names}


def imported_by(path):
    """The top-level parts of the package that a module imports from."""
    folder = path.relative_to(ROOT).parent.parts
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            base = folder[: len(folder) + 1 - node.level] if node.level else ()
            for alias in node.names:
                parts = [*base, *filter(None, (node.module or "").split(".")), alias.name]
                if parts[0] == PACKAGE.name:
                    yield parts[1]


def test_imports_point_down():
    upward = [
        (str(path), target)
        for path in PACKAGE.rglob("*.py")
        if (own := path.relative_to(PACKAGE).with_suffix("").parts[0]) in DEPTH
        for target in imported_by(path)
        if target != own and DEPTH.get(target, len(LAYERS)) <= DEPTH[own]
    ]
    assert upward == []
    assert "study" in imported_by(PACKAGE / "cli/results.py")
