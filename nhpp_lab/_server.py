"""Jupyter's server: the one that the launcher starts, and the extension that every one loads."""

import os
from pathlib import Path
from typing import Any

from nhpp_lab._files import UPLOAD_VARIABLE
from nhpp_lab._notebooks import store_pictures

FIRST_LESSON = "00_start_here.ipynb"
UPLOAD_MB = 100  # the server drops a larger message without a word; its own limit is 10
QUESTIONS = {"-h", "--help", "--help-all", "-V", "--version", "--generate-config"}


def serve(folder: Path, arguments: list[str]) -> None:
    """Run JupyterLab in `folder` until it is stopped."""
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
    _send_at_once(server.web_app.settings)
    server.start()


def answer(arguments: list[str]) -> None:
    """Let JupyterLab answer one of the `QUESTIONS`, which needs no course and no server."""
    from jupyterlab.labapp import LabApp

    LabApp.launch_instance(argv=arguments)


def _send_at_once(settings: dict[str, Any]) -> None:
    """TCP saves small messages up, which can hold a frame of a drag back by 40 ms."""
    usual: Any = settings["kernel_websocket_connection_class"]

    class Prompt(usual):
        def connect(self) -> Any:
            self.websocket_handler.set_nodelay(True)
            return super().connect()

    settings["kernel_websocket_connection_class"] = Prompt


def _jupyter_server_extension_points() -> list[dict[str, str]]:
    return [{"module": __name__}]


def _load_jupyter_server_extension(server: Any) -> None:
    """Installing the package switches this on, so that pictures are kept on a JupyterHub too."""
    server.contents_manager.register_pre_save_hook(_before_save)


def _before_save(model: dict[str, Any], **_: Any) -> None:
    if model.get("type") == "notebook" and isinstance(model.get("content"), dict):
        store_pictures(model["content"])
