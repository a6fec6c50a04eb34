"""docs/code.md lists the private parts of other libraries that the source uses."""

import ast
import re

from command import ROOT

SOURCES = [*(ROOT / "python/golaycs").rglob("*.py")]


def test_every_foreign_name_with_an_underscore_is_listed():
    ours, used = set(), set()
    for node in (node for path in SOURCES for node in ast.walk(ast.parse(path.read_text()))):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            ours.add(node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            ours.add(node.id)
        elif isinstance(node, ast.Attribute):
            is_own = isinstance(node.ctx, ast.Store) and ast.unparse(node.value) == "self"
            (ours if is_own else used).add(node.attr)
    # The public methods of a named tuple also start with one, and `Block._listen` makes `_on_*`.
    ours |= {"_replace", "_asdict", "_fields", "_make"}
    foreign = {name for name in used - ours if re.fullmatch(r"_(?!_|on_).*", name)}
    listed = (ROOT / "docs/code.md").read_text().partition("## Private parts")[2]
    assert "_post" in foreign
    assert foreign - set(re.findall(r"\w+", listed)) == set()
