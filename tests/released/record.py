"""Record a release: PYTHONPATH=<a checkout of it> python tests/released/record.py"""

import importlib
import json
import pkgutil
import re
import runpy
import sys
from pathlib import Path

import matplotlib
from observe import HERE, evaluate, interface, outcome, program

import nhpp_lab as nl

BESIDE_ALL = {
    "errors": "DataError MissingFileError NoEstimateError TooFewEventsError ResultWarning",
    "teaching": "class_data",
    "widgets": "Widget ModelWidget controls",
    "widgets.controls": "slider counter ladder choice switch text button",
}


def names():
    packages = [m.name for m in pkgutil.walk_packages(nl.__path__, "nhpp_lab.") if m.ispkg]
    listed = {name: importlib.import_module(name).__all__ for name in ["nhpp_lab", *packages]}
    beside = {f"nhpp_lab.{name}": words.split() for name, words in BESIDE_ALL.items()}
    for offered in (listed, beside):
        for package, members in offered.items():
            for name in members:
                thing = getattr(importlib.import_module(package), name)
                shape = interface(thing) if callable(thing) else {}
                yield f"{package}:{name}", {"in_all": offered is listed} | shape


def lesson(path):
    for cell in json.loads(path.read_text(encoding="utf-8"))["cells"]:
        text, tags = "".join(cell["source"]), cell["metadata"].get("tags", [])
        if cell["cell_type"] == "code":
            yield {"exercise" if "exercise" in tags else "code": text}
        elif "solution" in tags:
            yield {"solution": re.findall(r"```python\n(.*?)```", text, re.S)}


def main():
    matplotlib.use("Agg")
    release = HERE / f"v{nl.__version__.replace('.', '_')}"
    if any(release.glob("*.json")):
        sys.exit(f"{release.name} is recorded already, and a recording is never made again.")
    asked = runpy.run_path(release / "questions.py")

    def write(name, entries):
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries)
        (release / name).write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")

    def download(controls):
        bench = program(release)["use"](nl.widgets.Workbench(), **controls)
        return bench.downloads["analysis.ipynb"].decode()

    calls = dict.fromkeys(call for topic in asked["CALLS"] for call in topic())
    lessons = sorted((Path(nl.__file__).parents[1] / "course").glob("*.ipynb"))
    write("names.json", names())
    write("results.json", ((x, interface(evaluate(release, x))) for x in asked["RESULTS"]))
    write("calls.json", ((call, outcome(release, call)) for call in calls))
    write("lessons.json", ((path.stem, list(lesson(path))) for path in lessons))
    write("workbench.json", ((name, download(x)) for name, x in asked["WORKBENCH"].items()))
    write("classes.json", asked["CLASSES"].items())
    for name, options in asked["CLASSES"].items():
        folder = str(release / "class_data" / name)
        evaluate(release, f"nl.class_data({options}, folder={folder!r})")


if __name__ == "__main__":
    main()
