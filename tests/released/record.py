"""Record a release: PYTHONPATH=<a checkout of it> python tests/released/record.py

Only the names that its manual or its lessons show are kept, and no digit that comes from a seed.
"""

import ast
import doctest
import json
import operator
import re
import runpy
import sys
from pathlib import Path

import matplotlib
from observe import HERE, evaluate, interface, outcome, program

import nhpp_lab as nl

CHECKOUT = Path(nl.__file__).parents[1]
RELEASE = HERE / f"v{nl.__version__.replace('.', '_')}"
PAGES = [CHECKOUT / "README.md", *sorted(CHECKOUT.glob("[cd]*/*.md"))]
PAGES.remove(CHECKOUT / "docs/contributing.md")
NAMESPACES = ["", "search.", "widgets.", "widgets.controls.", "exercises.", "teaching."]


def shown_code():
    """Return all that the manual and the lessons show as code."""
    prose, code = [path.read_text(encoding="utf-8") for path in PAGES], []
    for path in CHECKOUT.glob("course/*.ipynb"):
        for cell in json.loads(path.read_text(encoding="utf-8"))["cells"]:
            (code if cell["cell_type"] == "code" else prose).append("".join(cell["source"]))
    code += [span for text in prose for _, span in re.findall(r"(`+)(.+?)\1", text, re.S)]
    return "\n".join(code)


CODE = shown_code()
SHOWN = set(re.findall(r"\w+", CODE))


def as_shown(shape):
    """Return an `interface` without the names that users were not shown."""
    kept = dict(shape)
    if "arguments" in shape:  # an argument with no name is still there to be given by position
        listed = [[name * (name in SHOWN), *rest] for name, *rest in shape["arguments"]]
        kept["arguments"] = [x for x in listed if x[0] or x[1].startswith("POSITIONAL")]
        while kept["arguments"] and not kept["arguments"][-1][0] and kept["arguments"][-1][2]:
            kept["arguments"].pop()
    if "members" in shape:
        kept["members"] = {k: as_shown(x) for k, x in shape["members"].items() if k in SHOWN}
    for part in shape.keys() & {"columns", "controls"}:
        kept[part] = [name for name in shape[part] if name in SHOWN]
    return kept


def names():
    for prefix in NAMESPACES:
        module = operator.attrgetter(prefix[:-1])(nl) if prefix else nl
        offered = set(re.findall(rf"nl\.{prefix}(\w+)", CODE))
        if prefix in ("", "search.", "widgets."):  # the manual's tables list these by name alone
            offered |= set(module.__all__)
        if prefix == "widgets.controls.":
            offered |= {"slider", "counter", "ladder", "choice", "switch", "text", "button"}
        for name in sorted(offered & SHOWN):
            if callable(thing := getattr(module, name, None)):
                shape = as_shown(own(thing))
                if name in ("Fit", "Population"):  # users are given these, and never make one
                    del shape["arguments"]
                yield prefix + name, shape


def own(thing):
    """Return the interface of a thing, without what a widget has from ipywidgets."""
    shape, kind = interface(thing), thing if isinstance(thing, type) else type(thing)
    for base in kind.__mro__:
        if base.__module__.startswith("ipywidgets"):
            theirs = set(dir(base))
            shape["members"] = {k: x for k, x in shape["members"].items() if k not in theirs}
    if issubclass(kind, nl.widgets.Widget):  # the manual shows how to write this, not to call it
        shape["members"].pop("draw", None)
    return shape


def examples():
    """Yield each page with its examples, and whether each of those raises an error."""
    for path in PAGES:
        found = doctest.DocTestParser().get_examples(path.read_text(encoding="utf-8"))
        if found:
            yield path.name, [[example.source, bool(example.exc_msg)] for example in found]


def calls(asked):
    for call in dict.fromkeys(call for topic in asked for call in topic()):
        nodes = list(ast.walk(ast.parse(call)))
        used = {getattr(node, "attr", None) or getattr(node, "arg", None) for node in nodes}
        assert "rng" not in used, call
        if used - {None} <= SHOWN:
            result = outcome(RELEASE, call, SHOWN)
            assert result == outcome(RELEASE, call, SHOWN), f"{call} draws at random"
            yield call, result


def download(controls):
    bench = program(RELEASE)["use"](nl.widgets.Workbench(), **controls)
    return bench.downloads["analysis.ipynb"].decode()


def write(name, entries):
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries]
    (RELEASE / name).write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def main():
    matplotlib.use("Agg")
    if (RELEASE / "names.json").exists():
        sys.exit(f"{RELEASE.name} is recorded already, and a recording is never made again.")
    write("names.json", names())
    write("manual.json", examples())
    if (RELEASE / "questions.py").exists():
        asked = runpy.run_path(RELEASE / "questions.py")
        write("results.json", ((x, as_shown(own(evaluate(RELEASE, x)))) for x in asked["RESULTS"]))
        write("calls.json", calls(asked["CALLS"]))
        write("workbench.json", ((name, download(x)) for name, x in asked["WORKBENCH"].items()))


if __name__ == "__main__":
    main()
