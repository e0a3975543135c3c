"""The `nhpp-lab` command."""

import argparse
import importlib.util
import os
import sys
from pathlib import Path
from typing import Any

import nhpp_lab
from nhpp_lab._files import UPLOAD_VARIABLE
from nhpp_lab._notebooks import pre_save_hook
from nhpp_lab.teaching.course import copy_lessons, solved_lessons

FIRST_LESSON = "00_start_here.ipynb"
UPLOAD_MB = 100  # the server drops a larger message without a word; its own limit is 10


def main(argv: list[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    argv = sys.argv[1:] if argv is None else argv
    split = argv.index("--") if "--" in argv else len(argv)
    options = _parser().parse_args(argv[:split])
    try:
        folder = options.dir.expanduser().resolve()
        added, kept = copy_lessons(folder, options.without_solutions)
        solved = solved_lessons(folder) if options.without_solutions else []
    except OSError as error:
        print(
            f"nhpp-lab: cannot copy the lessons to {options.dir}: {error.strerror}. "
            "Name a folder that you can write to.",
            file=sys.stderr,
        )
        return 1
    print(f"The course is in {folder}: {added} files added, {kept} left as they were.", flush=True)
    if solved:
        print(
            f"nhpp-lab: {len(solved)} lessons that were already there hold solutions, such as "
            f"{solved[0]}. No file is overwritten, so name a new folder.",
            file=sys.stderr,
        )
        return 1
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
    course.add_argument(
        "--without-solutions", action="store_true", help="leave the worked solutions out"
    )
    return parser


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
    _send_at_once(server.web_app.settings)
    server.start()


def _send_at_once(settings: dict[str, Any]) -> None:
    """TCP saves small messages up, which can hold a frame of a drag back by 40 ms."""
    usual: Any = settings["kernel_websocket_connection_class"]

    class Prompt(usual):
        def connect(self) -> Any:
            self.websocket_handler.set_nodelay(True)
            return super().connect()

    settings["kernel_websocket_connection_class"] = Prompt
