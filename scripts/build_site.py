"""Build the lessons and the manual into one site, with no network. Any warning is an error.

python scripts/build_site.py [FOLDER]      (build/site by default)
"""

import base64
import inspect
import re
import shutil
import sys
import tempfile
from pathlib import Path

from sphinx.cmd.build import build_main

import nhpp_lab as nl

ROOT = Path(__file__).parents[1]
COURSE = "README GLOSSARY FORMULAS READING"
TEACHING = "lecturers assignments installing"
MANUAL = (
    "launcher data real-data files analysis models fitting inference bayes curves simulation "
    "searches widgets"
)
REFERENCE = "gallery api notation limits calibration performance releases contributing"


def contents(caption: str, pages: list[str]) -> str:
    return "\n".join(["", "```{toctree}", ":hidden:", f":caption: {caption}", *pages, "```", ""])


def parts() -> str:
    """Return the lessons' table of contents, in the parts and the order of the syllabus."""
    syllabus = (ROOT / "course" / "README.md").read_text(encoding="utf-8")
    return "".join(
        contents(title, [f"course/{name}" for name in re.findall(r"\((\w+)\.ipynb\)", table)])
        for title, table in re.findall(r"^### (.+)\n\n((?:\|.*\n)+)", syllabus, re.M)
    )


def gallery(folder: Path) -> str:
    """Return a page with each widget as it first appears, and save the pictures in `folder`."""
    parts = [
        "# Gallery of widgets",
        "To make a picture live, run its call in a cell of JupyterLab.",
    ]
    for name in nl.widgets.__all__:
        widget = getattr(nl.widgets, name)()
        picture = widget._repr_mimebundle_()[0]["image/png"]
        (folder / f"{name}.png").write_bytes(base64.b64decode(picture))
        summary = inspect.cleandoc(widget.__doc__).split("\n\n")[0]
        parts += [f"## {name}", summary, f"`nl.widgets.{name}()`", f"![{summary}]({name}.png)"]
    return "\n\n".join(parts)


def reference() -> str:
    """Return a page with the docstring of every public name."""
    parts = ["API reference\n============="]
    for module in (nl, nl.search, nl.widgets, nl.exercises, nl.teaching):
        parts.append(f"{module.__name__}\n{'-' * len(module.__name__)}")
        bases = ["Widget", "ModelWidget"] if module is nl.widgets else []
        for name in [*bases, *module.__all__]:
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isclass(thing):
                is_plain = module is nl.widgets and name not in bases
                parts.append(f".. autoclass:: {path}" + "\n   :members:" * (not is_plain))
            elif callable(thing):
                parts.append(f".. autofunction:: {path}")
    return "\n\n".join(parts) + "\n"


def build(target: Path) -> int:
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch)
        for folder in ("course", "docs", "datasets"):
            shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns(".*"))
        shutil.copy(ROOT / "LICENSE", source)
        pages = {
            "index.md": (ROOT / "README.md").read_text(encoding="utf-8")
            + contents("The course", [f"course/{name}" for name in COURSE.split()])
            + contents("Teaching", [f"docs/{name}" for name in TEACHING.split()])
            + parts()
            + contents("Manual", [f"docs/{name}" for name in MANUAL.split()])
            + contents("Reference", [*(f"docs/{x}" for x in REFERENCE.split()), "datasets/README"]),
            "docs/gallery.md": gallery(source / "docs"),
            "docs/api.rst": reference(),
        }
        for name, text in pages.items():
            (source / name).write_text(text, encoding="utf-8")
        options = ["-W", "--keep-going", "-q", "-d", source / ".doctrees", "-c", ROOT / "docs"]
        return build_main([str(part) for part in (*options, source, target)])


if __name__ == "__main__":
    target = Path(sys.argv[1]) if sys.argv[1:] else ROOT / "build" / "site"
    status = build(target)
    print("The build failed." if status else f"Open {target / 'index.html'} in a browser.")
    sys.exit(status)
