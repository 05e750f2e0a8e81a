"""serve."""

import socket
import threading
import webbrowser
from argparse import Namespace
from importlib.util import find_spec

from trialspec.cli import console
from trialspec.core import limits
from trialspec.core.diagnostics import NotInstalledError, SpecError
from trialspec.core.messages import Problem


def _listening(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except (OSError, OverflowError) as error:
        cause = f"Cannot listen on port {port} of {host} ({error})"
        fix = "Choose another `--port` or `--host`."
        raise SpecError(Problem.ARGUMENT.about("serve", cause=cause, fix=fix)) from None


def serve(arguments: Namespace) -> int:
    if not all(map(find_spec, ("shiny", "psutil", "plotly"))):
        raise NotInstalledError.extra("The web page needs Shiny and plotly", "web")
    import uvicorn

    from trialspec.web.app import create
    from trialspec.web.guard import LOOPBACK

    host, is_local = arguments.host, arguments.host in LOOPBACK
    listener = _listening(host, arguments.port)
    address = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}/"
    # An upload grows by a third as text.
    config = uvicorn.Config(
        create(LOOPBACK if is_local else ()),
        log_level="warning",
        ws_max_size=2 * limits.WEB_UPLOAD_BYTES,
    )
    print(f"trialspec is at {address} (Ctrl-C stops it)", flush=True)
    if not is_local:
        console.note(
            "warning: Anyone who can reach this port can use the page, without signing in. "
            "Behind a proxy on this machine, leave out `--host`."
        )
    if is_local and not arguments.no_browser:
        # A browser in the terminal would not return, and so keep the server from starting.
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    uvicorn.Server(config).run([listener])
    return console.DONE
