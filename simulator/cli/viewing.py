"""The command that serves the interactive page."""

import os
import socket
import sys
import threading
import warnings
import webbrowser
from argparse import Namespace

from kegsim.game.errors import InputError
from kegsim.scenarios.schema.loading import load_scenario
from kegsim.simulator.study.extras import require_extra
from kegsim.simulator.study.plan import Plan


def view(arguments: Namespace) -> None:
    Plan(*load_scenario(arguments.scenario))
    require_extra("viz", "view")
    try:
        listener = socket.create_server(("127.0.0.1", arguments.port))
    except OSError as error:
        raise InputError(f"port {arguments.port} cannot be used ({error.strerror}). Choose one with --port.") from None
    arguments.accepted()
    os.environ |= {
        "KEGSIM_VIEW": arguments.scenario,
        "SOLARA_APP": "kegsim.simulator.view.page",
        "SOLARA_MODE": "production",
        "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false",
        "SOLARA_THEME_SHOW_BANNER": "false",
        "SOLARA_THEME_LOADER": "plain",
        "SOLARA_THEME_TITLE": "kegsim",
    }
    warnings.filterwarnings("ignore", module="solara")
    # Solara's own launcher would also look online for updates.
    import uvicorn

    address = f"http://127.0.0.1:{arguments.port}"
    print(f"The page is at {address}. Press Ctrl-C to stop.", file=sys.stderr)
    if not arguments.no_browser:
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    uvicorn.Server(uvicorn.Config("solara.server.starlette:app", log_level="warning")).run([listener])
