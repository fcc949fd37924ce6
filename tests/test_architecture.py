import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import chancehull as ch

SOURCE = Path(ch.__file__).parent
# A part may import only from parts that come later.
ORDER = ["__main__", "cli", "plots", "io", "studies", "problems", "siting", "engines", "presolve", "compiler", "conic"]
ORDER += ["solvers", "run", "parallel", "scenarios", "forms", "result", "weights", "checks", "errors", "geometry"]
LIBRARIES = {
    "cvxpy": {"compiler", "problems", "presolve"},
    "highspy": {"solvers", "siting"},
    "pyscipopt": {"solvers"},
    "clarabel": {"solvers"},
    "matplotlib": {"plots", "cli"},
    "bokeh": {"plots"},
    "click": {"cli"},
    "numba": {"geometry", "siting", "cli"},
}


def imports(path):
    """Every module that a file imports, wherever in the file it does so."""
    package = ["chancehull", *path.relative_to(SOURCE).parts[:-1]]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else []
            yield from ([*base, *filter(None, (node.module or "").split(".")), alias.name] for alias in node.names)


def file_of(name):
    """The file that a dotted name of the package lives in."""
    for parts in (name[1:], name[1:-1]):
        for path in (SOURCE.joinpath(*parts).with_suffix(".py"), SOURCE.joinpath(*parts, "__init__.py")):
            if path.exists():
                return path
    raise FileNotFoundError(name)


def test_imports_point_one_way():
    wrong = []
    for path in set(SOURCE.rglob("*.py")) - {SOURCE / "__init__.py"}:
        part = path.relative_to(SOURCE).parts[0].removesuffix(".py")
        for name in imports(path):
            upward = name[0] == "chancehull" and ORDER.index(name[1]) < ORDER.index(part)
            if upward or part not in LIBRARIES.get(name[0], {part}):
                wrong.append(f"{path.relative_to(SOURCE)} imports {'.'.join(name)}")
    assert not wrong


def test_no_files_import_each_other_in_a_circle():
    graph = {path: {file_of(n) for n in imports(path) if n[0] == "chancehull"} for path in SOURCE.rglob("*.py")}
    assert len(list(TopologicalSorter(graph).static_order())) == len(graph)  # a circle raises, and is named


def test_a_ball_problem_loads_no_solver_and_no_plotting():
    heavy = {"cvxpy", "matplotlib", "highspy", "pyscipopt", "clarabel", "pandas", "shapely", "pyproj", "pyogrio"}
    code = (
        "import sys, chancehull as ch; assert 'numpy' not in sys.modules;"
        "ch.BallProjection([[3, 4]], [0, 0], 1, 0).solve();"
        f"print(sorted({heavy} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"


def test_every_public_name_loads_and_is_documented():
    manual = "".join(page.read_text(encoding="utf-8") for page in (Path(__file__).parents[1] / "docs").glob("*.md"))
    assert [name for name in ch.__all__ if not getattr(ch, name).__doc__ or name not in manual] == []
