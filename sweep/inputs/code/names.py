"""The modules and the paths that a piece of Python names, found without running it."""

import ast
import re
import warnings

_WRITES = re.compile(r"save|write|to_|dump|mkdir|makedirs|print|FileHandler|basicConfig")
_SHOWS_A_SCRIPT = re.compile(r"__name__ == '__main__'|'__main__' == __name__")


def _writes(call: ast.Call) -> bool:
    called = getattr(call.func, "attr", getattr(call.func, "id", ""))
    given = [*call.args, *(keyword.value for keyword in call.keywords)]
    modes = [item.value for item in given if isinstance(item, ast.Constant)]
    if called == "open":
        return any(re.fullmatch(r"[wax][bt+]*", str(mode)) for mode in modes)
    return bool(_WRITES.match(called))


class Named(ast.NodeVisitor):
    """`modules` holds (level, dotted name). `texts` may be paths, with * for what is computed.

    What a file does only as a script is left out, and so is what it writes.
    """

    def __init__(self, source: str | bytes) -> None:
        self.modules: list[tuple[int, str]] = []
        self.texts: set[str] = set()
        self.suffixes: set[str] = set()  # of files named after the code's own
        try:
            with warnings.catch_warnings(action="ignore"):
                self.visit(ast.parse(source))
        except (SyntaxError, ValueError, RecursionError):
            pass  # running it says what is wrong

    def visit_If(self, node: ast.If) -> None:
        script = _SHOWS_A_SCRIPT.fullmatch(ast.unparse(node.test))
        for child in node.orelse if script else ast.iter_child_nodes(node):
            self.visit(child)

    def visit_Import(self, node: ast.Import) -> None:
        self.modules += [(0, alias.name) for alias in node.names]

    def visit_ImportFrom(self, node: ast.ImportFrom) -> None:
        start = f"{node.module}." if node.module else ""
        self.modules += [(node.level, start + alias.name) for alias in node.names]

    def visit_Expr(self, node: ast.Expr) -> None:
        if not isinstance(node.value, ast.Constant):
            self.generic_visit(node)

    def visit_Call(self, node: ast.Call) -> None:
        called = getattr(node.func, "attr", getattr(node.func, "id", ""))
        first = getattr(node.args[0], "value", None) if node.args else None
        if called in ("import_module", "__import__") and isinstance(first, str):
            self.modules.append((len(first) - len(first.lstrip(".")), first.lstrip(".")))
        if called == "with_suffix" and isinstance(first, str):
            self.suffixes.add(first)
        if not _writes(node):
            self.generic_visit(node)
        elif isinstance(node.func, ast.Attribute) and called.startswith("to_"):
            self.visit(node.func.value)

    def visit_JoinedStr(self, node: ast.JoinedStr) -> None:
        parts = [part.value if isinstance(part, ast.Constant) else "*" for part in node.values]
        self._add("".join(map(str, parts)))

    def visit_Constant(self, node: ast.Constant) -> None:
        if isinstance(node.value, str):
            self._add(node.value)

    def _add(self, text: str) -> None:
        if len(text) < 250 and text.isprintable() and re.search(r"\w", text):
            self.texts.add(re.sub(r"\{\w*\}|%[sd]", "*", text.replace("\\", "/")))
