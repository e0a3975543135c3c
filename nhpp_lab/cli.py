"""The `nhpp-lab` command."""

import argparse
import importlib.util
import os
import sys
from pathlib import Path

import nhpp_lab
from nhpp_lab._files import UPLOAD_VARIABLE, bundled
from nhpp_lab._notebooks import pre_save_hook

FIRST_LESSON = "00_start_here.ipynb"
UPLOAD_MB = 100  # the server drops a larger message without a word; its own limit is 10


def main(argv: list[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    argv = sys.argv[1:] if argv is None else argv
    split = argv.index("--") if "--" in argv else len(argv)
    options = _parser().parse_args(argv[:split])
    try:
        folder = options.dir.expanduser().resolve()
        added, kept = _copy_lessons(folder)
    except OSError as error:
        print(
            f"nhpp-lab: cannot copy the lessons to {options.dir}: {error.strerror}. "
            "Name a folder that you can write to.",
            file=sys.stderr,
        )
        return 1
    print(f"The course is in {folder}: {added} files added, {kept} left as they were.", flush=True)
    if options.copy_only:
        return 0
    if importlib.util.find_spec("jupyterlab") is None:
        print(
            "nhpp-lab: JupyterLab is not installed. Install it with `pip install jupyterlab` "
            '(or, in a clone, `pip install ".[course]"`), and run this again.',
            file=sys.stderr,
        )
        return 1
    _serve(folder, argv[split + 1 :])
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="nhpp-lab", description="Learn Poisson processes.")
    parser.add_argument("--version", action="version", version=nhpp_lab.__version__)
    course = parser.add_subparsers(dest="command", required=True).add_parser(
        "course",
        help="copy the lessons to a folder, and open them in JupyterLab",
        description="Copy the lessons that DIR lacks, and open JupyterLab there. "
        "No file is ever overwritten.",
        epilog="Options after -- go to JupyterLab, as in: nhpp-lab course -- --port=9000",
    )
    course.add_argument(
        "dir",
        nargs="?",
        type=Path,
        default=Path("nhpp-course"),
        metavar="DIR",
        help="where your copy lives (default: ./nhpp-course)",
    )
    course.add_argument("--copy-only", action="store_true", help="do not start JupyterLab")
    return parser


def _copy_lessons(folder: Path) -> tuple[int, int]:
    """Copy the files that `folder` lacks. Return how many were added, and how many were there."""
    folder.mkdir(parents=True, exist_ok=True)
    sources = [*sorted(bundled("course").glob("*.ipynb")), bundled("course") / "README.md"]
    added = 0
    for source in sources:
        target = folder / source.name
        try:
            file = target.open("xb")  # fails if the file exists, even if it appeared just now
        except FileExistsError:
            continue
        try:
            with file:
                file.write(source.read_bytes())
        except BaseException:
            target.unlink()  # half a lesson would never be replaced
            raise
        added += 1
    return added, len(sources) - added


def _serve(folder: Path, arguments: list[str]) -> None:
    from jupyterlab.labapp import LabApp
    from traitlets.config import Config

    # These are defaults: the same options after -- replace them.
    config = Config()
    config.ServerApp.ip = "localhost"
    config.ServerApp.root_dir = str(folder)
    config.LabApp.default_url = f"/lab/tree/{FIRST_LESSON}"
    config.ServerApp.tornado_settings = {"websocket_max_message_size": UPLOAD_MB * 2**20}
    os.environ[UPLOAD_VARIABLE] = str(UPLOAD_MB)
    os.chdir(folder)
    server = LabApp.initialize_server(argv=arguments, config=config)
    server.contents_manager.register_pre_save_hook(pre_save_hook)
    server.start()
