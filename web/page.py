"""The page's frame, of Shiny's components. The scripts in `static/` fill it."""

from htmltools import HTMLDependency, Tag, TagChild, head_content, tags
from shiny import ui

from trialspec.core import limits
from trialspec.web import reference
from trialspec.web.form.draft import ALL_EXAMPLES
from trialspec.web.form.examples import FIRST

# Each with its heading, and what its other controls are about.
_SECTIONS = {
    "question": ("", "target power, half-width"),
    "design": ("Layout", "periods, strata, a table"),
    "people": ("People", "unequal sizes, attrition, a table"),
    "outcomes": ("", "several outcomes"),
    "outcome": ("Outcome and effect", "take-up, link, direction"),
    "correlation": ("Clustering", "covariates, other correlations"),
    "analysis": ("Analysis", "sides, degrees of freedom"),
    "looks": ("", "interim looks"),
    "arms": ("Differences between arms", "size, attrition, SD, ICC"),
    "names": ("Your own words", "title, nouns, names"),
}
_VALUES = (
    "Write a list, as 0.01, 0.05, 0.1, or a range, as 10 to 100 by 5. The chart takes them too."
)


def _button(label: str, name: str, look: str = "outline-secondary", **details: str) -> Tag:
    return tags.button(label, {**details}, id=name, type="button", class_=f"btn btn-sm btn-{look}")


def _section(name: str, heading: str, more: str) -> Tag:
    toggle = tags.button(
        type="button", class_="more", aria_expanded="false", data_about=more, hidden=True
    )
    return tags.div(
        tags.h2(heading, id=f"heading-{name}") if heading else None,
        tags.div(class_="controls"),
        tags.div(id="grid") if name == "design" else None,
        toggle,
        {"role": "group", "aria-labelledby": f"heading-{name}"} if heading else {},
        class_="section",
        data_section=name,
    )


def _form() -> Tag:
    return tags.section(
        tags.p("The form waits until the errors in the text are mended.", id="locked"),
        tags.fieldset(*(_section(name, *words) for name, words in _SECTIONS.items()), id="fields"),
        id="form",
        aria_label="The trial",
    )


def _headline() -> Tag:
    return tags.section(
        tags.p("No answer while a field cannot be read.", id="withheld"),
        tags.div(tags.p("Starting...", id="power"), tags.p(id="solved"), role="status"),
        tags.div(tags.button(id="cautions", type="button", hidden=True)),
        id="headline",
        aria_label="The answer",
    )


def _chart() -> Tag:
    lists = (
        tags.label(
            label, tags.select(class_="form-select form-select-sm", data_shiny_no_bind_input=True)
        )
        for label in ("Show", "Against", "A line for each")
    )
    saving = (_button(label, f"save-{kind}", "link") for kind, label in
              {"csv": "Save data", "png": "Save PNG", "svg": "Save SVG"}.items())  # fmt: skip
    return tags.div(
        tags.div(*lists, id="axes"),
        tags.figure(tags.div(id="chart", role="img"), tags.figcaption(id="caption")),
        tags.div(*saving, class_="buttons"),
        id="figures",
    )


def _tabs() -> TagChild:
    protocol = (
        tags.div(tags.h2("For the protocol"), _button("Copy the paragraph", "copy"), class_="bar"),
        tags.p(id="paragraph"),
        tags.ul(class_="warnings"),
    )
    what_if = (
        tags.h2("If an assumption is wrong"),
        _button("Simulate this table", "what-if-simulated", data_job="simulated_what_if"),
        tags.div(id="what_if", class_="tables", tabindex="0"),
        _section("vary", "Values of your own", "choose the numbers to vary"),
        tags.p(_VALUES, class_="hint"),
        tags.div(id="scenarios", class_="tables", tabindex="0"),
        _button("Save all as CSV", "save-scenarios", data_job="sweep"),
    )
    compare = (
        _section("reported", "A figure from elsewhere", ""),
        tags.div(id="compare", class_="tables", tabindex="0"),
        _button("Check in R", "in-r", data_job="in_r"),
    )
    return ui.navset_underline(
        ui.nav_panel("Answer", _chart(), *protocol, value="chart"),
        ui.nav_panel("What if", *what_if, value="what_if"),
        ui.nav_panel("Compare", *compare, value="compare"),
        ui.nav_panel(
            "Assumptions",
            tags.div(id="details", class_="tables"),
            tags.div(id="assumptions"),
            value="assumptions",
        ),
        id="panels",
    )


def _results() -> Tag:
    return tags.section(
        tags.ul(id="errors", class_="problems"),
        tags.p(id="examples"),
        tags.p(id="idle"),
        tags.p(id="check", role="status", class_="of-the-answer"),
        tags.ul(class_="warnings of-the-answer", aria_live="polite"),
        tags.div(
            _button("Word report", "word", "primary", data_job="report"),
            _button("HTML report", "html", data_job="report"),
            _button("R script", "script", data_job="script"),
            _button("Simulate", "simulate", data_job="simulate"),
            _button("Back to the formula", "formula", hidden=""),
            class_="buttons of-the-answer",
        ),
        tags.div(
            tags.progress(id="progress", aria_label="Progress"),
            _button("Stop", "stop"),
            id="running",
            hidden=True,
        ),
        tags.div(id="aside", role="status", class_="tables of-the-answer"),
        _tabs(),
        id="answer",
        aria_label="More of the answer",
    )


def _editor() -> Tag:
    picker = tags.input(
        id="opened", type="file", accept=".trial,.txt", hidden=True, data_shiny_no_bind_input=True
    )
    return tags.section(
        tags.h2(tags.label("The specification", for_="text")),
        tags.p(
            "The form writes it, and you can too. It is all that the answer rests on.",
            class_="hint",
        ),
        ui.input_code_editor("editor", value=FIRST, line_numbers=True, word_wrap=True, fill=False),
        tags.ul(id="problems", class_="problems", aria_live="polite"),
        tags.div(
            _button("Open a .trial file", "open"),
            _button("Download .trial", "save"),
            _button("Copy link", "share"),
            picker,
            class_="buttons",
        ),
        id="specification",
        aria_label="The text",
    )


def page() -> Tag:
    head = head_content(
        tags.link(rel="icon", href="data:,"),
        tags.link(rel="stylesheet", href="static/page.css"),
        tags.script(src="static/page.js", type="module"),
    )
    results = tags.div(_headline(), _results(), id="results")
    planner = tags.div(_form(), results, _editor(), id="planner")
    history = tags.div(
        _button("Undo", "undo"),
        _button("Redo", "redo"),
        _button("Start again", "new"),
        class_="buttons",
    )
    title = tags.div(
        tags.h1("trialspec"),
        tags.p("Power for cluster randomized and stepped wedge trials"),
        id="title",
    )
    pages = ui.navset_pill(
        ui.nav_panel("Plan", planner, value="plan"),
        ui.nav_panel("Examples", reference.gallery(), value="gallery"),
        ui.nav_panel("Language", reference.language(), value="language"),
        id="pages",
    )
    main = tags.main(
        title,
        history,
        pages,
        tags.p(id="notice", role="status"),
        data_most=limits.WEB_UPLOAD_BYTES,
        data_first=FIRST,
        data_examples=ALL_EXAMPLES,
    )
    # A later, empty version displaces each of these. The guard forbids their inline scripts.
    unused = (
        "shiny-busy-indicators",
        "bootstrap-datepicker",
        "ionrangeslider",
        "selectize",
        "strftime",
    )
    displaced = (HTMLDependency(name, "9999") for name in unused)
    return ui.page_bootstrap(head, *displaced, main, title="trialspec", lang="en")
