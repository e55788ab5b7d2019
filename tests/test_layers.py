"""The import directions of docs/architecture.md."""

import ast

import pytest

from tests.support import ROOT

BASE = {"errors", "files", "results", "geometry"}
SHARED = BASE | {"cores", "parallel", "modelfile", "runtime", "settings", "__version__"}
LOWEST = {
    "geometry": {"errors"},
    "text": BASE,
    "imaging": BASE,
    "documents": BASE | {"imaging"},
    "features": BASE | {"imaging"},
    "decoding": BASE | {"text"},
}
# Each may import those before it.
UPWARDS = ["lines", "chars", "pages", "video", "formats", "projects", "datasets", "jobs", "reader", "synth"]
UPWARDS += ["evaluation", "networks", "training", "server", "cli"]
WITH_TORCH = {"networks", "training"}
PACKAGES = sorted(path.parent.name for path in (ROOT / "seqocr").glob("*/__init__.py"))


def imports(package):
    for path in (ROOT / "seqocr" / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.split(".") for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield [*node.module.split("."), node.names[0].name]


@pytest.mark.parametrize("package", PACKAGES)
def test_no_package_imports_one_above_it(package):
    allowed = LOWEST.get(package) or {*SHARED, *LOWEST, *UPWARDS[: UPWARDS.index(package)]}
    assert {parts[1] for parts in imports(package) if parts[0] == "seqocr"} <= allowed | {package}


@pytest.mark.parametrize("package", PACKAGES)
def test_torch_stays_in_its_layers(package):
    assert any(parts[0] in ("torch", "lightning") for parts in imports(package)) == (package in WITH_TORCH)
