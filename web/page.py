"""The page's elements. `static/page.js` fills them."""

from htmltools import HTMLDependency, Tag, head_content, tags

from trialspec.core import limits
from trialspec.web.starters import CHOICES, FIRST


def _choice(kind: str, label: str) -> Tag:
    options = (tags.option(choice.label, value=name) for name, choice in CHOICES[kind].items())
    other = tags.option("As in the text", value="", disabled=True, hidden=True)
    # Shiny is kept from binding these, because only the text is sent.
    select = tags.select(other, *options, id=kind, class_="choice", data_shiny_no_bind_input=True)
    return tags.div(tags.label(label, for_=kind), select, id=f"{kind}-row")


def _button(label: str, name: str, **details: str) -> Tag:
    return tags.button(label, {**details}, id=name, type="button")


def _upload(label: str, name: str) -> Tag:
    picker = tags.input(
        id=name,
        type="file",
        accept=".csv,.tsv,.txt,.xlsx",
        class_="upload",
        data_shiny_no_bind_input=True,
    )
    return tags.div(tags.label(label, for_=name), picker)


def _form() -> Tag:
    return tags.section(
        tags.h2("1. Describe the trial"),
        _choice("design", "Design"),
        _choice("outcome", "Outcome"),
        _choice("sampling", "Who is measured"),
        tags.div(id="fields"),
        tags.p(
            "The numbers are examples: put in your own. "
            "Type ? for a count, the size or the effect to solve for it.",
            class_="hint",
        ),
    )


def _editor() -> Tag:
    area = tags.textarea(
        FIRST,
        id="text",
        spellcheck="false",
        wrap="off",
        autocapitalize="off",
        aria_describedby="problems",
        data_shiny_no_bind_input=True,
    )
    return tags.section(
        tags.h2(tags.label("2. Its specification", for_="text")),
        tags.div(tags.div(id="gutter", aria_hidden="true"), area, class_="editor"),
        tags.ul(id="problems", aria_live="polite"),
        tags.div(
            _button("Undo", "undo"),
            _button("Download .trial", "save"),
            _button("Copy link", "share"),
            class_="buttons",
        ),
        tags.p(id="notice", role="status"),
        tags.div(
            _upload("Upload a design (a row for each cluster)", "sequences"),
            _upload("Upload cluster sizes", "size"),
            data_most=limits.WEB_UPLOAD_BYTES,
            id="uploads",
        ),
    )


def _results() -> Tag:
    return tags.section(
        tags.h2("3. The answer"),
        tags.p("No answer while a field cannot be read.", id="withheld"),
        tags.div(tags.p("Starting...", id="power"), tags.p(id="solved"), role="status"),
        tags.p(id="check", role="status"),
        tags.ul(class_="warnings", aria_live="polite"),
        tags.div(
            _button("Simulate", "simulate", data_job="simulate"),
            _button("Check in R", "compare", data_job="compare"),
            _button("Word report", "word", data_job="report"),
            _button("HTML report", "html", data_job="report"),
            _button("R script", "script", data_job="script"),
            class_="buttons",
        ),
        tags.div(
            tags.progress(id="progress", aria_label="Progress"),
            _button("Stop", "stop"),
            id="running",
            hidden=True,
        ),
        tags.div(id="aside", role="status"),
        tags.div(id="figures"),
        tags.h3("For the protocol"),
        tags.p(id="paragraph"),
        tags.ul(class_="warnings"),
        tags.details(tags.summary("All assumptions"), tags.div(id="details")),
        id="answer",
    )


def page() -> Tag:
    head = head_content(
        tags.title("trialspec"),
        tags.meta(name="viewport", content="width=device-width, initial-scale=1"),
        tags.link(rel="stylesheet", href="static/page.css"),
        tags.link(rel="icon", href="data:,"),
        tags.script(src="static/page.js", defer=True),
    )
    title = tags.header(
        tags.h1("trialspec"), tags.p("Power for cluster randomized and stepped wedge trials")
    )
    body = tags.body(title, tags.main(_form(), _editor(), _results()))
    # An empty, later version displaces Shiny's spinners, whose inline script the guard forbids.
    no_spinners = HTMLDependency("shiny-busy-indicators", "9999")
    return tags.html(head, no_spinners, body, lang="en")
