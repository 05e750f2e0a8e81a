"""The Shiny application. To host it, serve `create()` as any other ASGI application."""

from importlib.resources import files
from pathlib import Path

from shiny import App, Inputs, Outputs, Session, reactive

from trialspec.web.guard import Guard
from trialspec.web.page import page
from trialspec.web.visit import Visit


def _server(inputs: Inputs, _: Outputs, session: Session) -> None:
    visit = Visit(lambda reply: session.send_custom_message("reply", reply))
    session.on_ended(visit.end)

    # All visitors' effects take turns, so this one only hands the work on.
    @reactive.effect
    def _receive() -> None:
        visit.receive(inputs.request())


def create(names: tuple[str, ...] = ()) -> Guard:
    """`names` are the host names to answer to; without any, it answers to all."""
    assets = {
        "/static": Path(__file__).with_name("static"),
        "/plotly": Path(str(files("plotly") / "package_data")),
    }
    app = App(page(), _server, static_assets=assets)
    app.sanitize_errors = True
    return Guard(app, names)
