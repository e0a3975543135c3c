"""Put slips into the mathematics, one at a time, and see whether the tests notice.

pip install pytest-cov && python scripts/mutate.py [COUNT [SEED]]

A first run finds which tests reach each line. Each slip is then made in a copy of the package, and
those tests are run, a quick one from each function first, for at most a minute.
"""

import ast
import json
import os
import random
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]
PACKAGES = ["models", "simulation", "estimation", "curves", "inference", "bayes"]
# These hold checks and the bookkeeping of searches, where a slip seldom changes an answer.
NOT_FORMULAS = {"base", "family", "guard", "parameter", "numeric", "quadrature", "landmarks"}
NOT_FORMULAS |= {"traits", "coordinates", "objective", "optimum", "searching", "recipe", "criteria"}
NOT_FORMULAS |= {"diagnosis", "fitting", "jumps", "crossings", "cautions", "importance"}
TESTS = [f"tests/{name}" for name in (*PACKAGES, "released/test_calls.py")]
SWAPS = {ast.Add: "-", ast.Sub: "+", ast.Mult: "/", ast.Div: "*"}
WORDS = {
    "start": "stop",
    "stop": "start",
    "min": "max",
    "max": "min",
    "log1p": "log",
    "expm1": "exp",
}
WORDS |= {"gammainc": "gammaincc", "gammaincc": "gammainc", "gammainccinv": "gammaincinv"}
SECONDS = 60


def slips(node: ast.AST) -> Iterator[str]:
    """Yield what a careless hand might write in place of this expression."""
    if isinstance(node, ast.BinOp) and type(node.op) in SWAPS:
        left, right = f"({ast.unparse(node.left)})", f"({ast.unparse(node.right)})"
        if '"' not in left + right and "'" not in left + right:
            yield f"({left} {SWAPS[type(node.op)]} {right})"
            yield right if isinstance(node.left, ast.Constant) else left  # n for n − 1, and so on
    elif isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow):
        yield f"({ast.unparse(node.left)})"
    elif isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
        if not isinstance(node.operand, ast.Constant):
            yield f"({ast.unparse(node.operand)})"
    elif isinstance(node, ast.Attribute) and node.attr in WORDS:
        yield f"{ast.unparse(node.value)}.{WORDS[node.attr]}"


def expressions(node: ast.AST) -> Iterator[ast.AST]:
    """Walk a function's body, but not its messages."""
    if not isinstance(node, ast.JoinedStr | ast.Raise | ast.arguments):
        yield node
        for child in ast.iter_child_nodes(node):
            yield from expressions(child)


def all_slips() -> Iterator[tuple[Path, Any, str]]:
    for path in sorted(path for name in PACKAGES for path in ROOT.glob(f"nhpp_lab/{name}/*.py")):
        tree = ast.parse(path.read_text())
        functions = [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]
        nodes = dict.fromkeys(node for function in functions for node in expressions(function))
        if path.stem not in NOT_FORMULAS:
            yield from ((path, node, slip) for node in nodes for slip in slips(node))


def pytest_collection_modifyitems(items: list[Any]) -> None:
    """As a plugin of pytest, this file picks the tests to run, and notes how long each takes."""
    if wanted := os.environ.get("MUTATE_TESTS"):
        known = {item.nodeid: item for item in items}
        items[:] = [known[name] for name in json.loads(Path(wanted).read_text()) if name in known]


def pytest_runtest_logreport(report: Any) -> None:
    if report.when == "call" and report.passed and (path := os.environ.get("MUTATE_TIMES")):
        with open(path, "a") as file:
            print(json.dumps([report.nodeid, report.duration]), file=file)


def run_tests(copy: Path, *arguments: str, timeout: float | None = None, **settings: str) -> int:
    # The project's own options start parallel workers, whose coverage does not name the tests.
    options = ["-q", "-o", "addopts=--import-mode=importlib", "-p", "scripts.mutate"]
    command = [sys.executable, "-m", "pytest", *options, *arguments]
    settings = os.environ | settings | {"OMP_NUM_THREADS": "1"}
    quiet = subprocess.DEVNULL
    return subprocess.run(command, cwd=copy, env=settings, stdout=quiet, timeout=timeout).returncode


def is_caught(copy: Path, tests: list[str], times: dict[str, float]) -> bool:
    """Run the quickest case of each test function first, then the next of each, and so on."""
    seen, ranked, chosen, spent = Counter[str](), [], [], 0.0
    for name in sorted(tests, key=times.__getitem__):
        seen[function := name.split("[")[0]] += 1
        ranked.append((seen[function] * (times[name] + 0.01), name))
    for _, name in sorted(ranked):
        if (spent := spent + times[name]) < SECONDS:
            chosen.append(name)
    (copy / "wanted.json").write_text(json.dumps(chosen))
    files = {name.split("::")[0] for name in chosen}
    try:
        return bool(files) and run_tests(
            copy, "-x", *files, timeout=3 * SECONDS, MUTATE_TESTS="wanted.json"
        ) in (1, 2)
    except subprocess.TimeoutExpired:
        return True


def main(count: int = 100, seed: int = 0) -> None:
    import coverage

    copy = Path(tempfile.mkdtemp()) / "copy"
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "__pycache__"))
    run_tests(copy, "--cov=nhpp_lab", "--cov-context=test", *TESTS, MUTATE_TIMES="times.json")
    times = dict(map(json.loads, (copy / "times.json").read_text().splitlines()))
    (reached := coverage.CoverageData(str(copy / ".coverage"))).read()
    if len(reached.measured_contexts()) < 2:
        sys.exit("The first run did not record which tests reach each line. Is pytest-cov there?")
    listed, caught = list(all_slips()), 0
    for original, node, slip in random.Random(seed).sample(listed, count):
        path, lines = copy / original.relative_to(ROOT), original.read_bytes().splitlines(True)
        contexts = reached.contexts_by_lineno(str(path)).get(node.lineno, [])
        tests = list({name.rpartition("|")[0] for name in contexts} & set(times))
        before = b"".join(lines[: node.lineno - 1]) + lines[node.lineno - 1][: node.col_offset]
        after = lines[node.end_lineno - 1][node.end_col_offset :] + b"".join(
            lines[node.end_lineno :]
        )
        path.write_bytes(before + slip.encode() + after)
        caught += (found := is_caught(copy, tests, times))
        shutil.copy(original, path)
        where = f"{path.relative_to(copy)}:{node.lineno}"
        print("caught  " if found else "SURVIVED", where, ast.unparse(node), "→", slip, flush=True)
    print(f"The tests caught {caught} of {count} slips, drawn from {len(listed):,}.")
    shutil.rmtree(copy.parent)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
