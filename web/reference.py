"""The gallery of worked trials, and the language's reference, which is made from its records."""

from collections.abc import Iterator
from pathlib import Path
from urllib.parse import quote

from htmltools import Tag, TagChild, tags

from trialspec.core.quantities import Quantity
from trialspec.core.source import Source
from trialspec.dsl.checker import read_trial
from trialspec.dsl.lexicon.vocabulary import STATEMENTS
from trialspec.dsl.parsing.forms import Form, forms_of
from trialspec.web.form.examples import catalogue

GALLERY = sorted(Path(__file__).with_name("gallery").glob("*.trial"))


def _with_code(text: str) -> list[TagChild]:
    return [tags.code(part) if n % 2 else part for n, part in enumerate(text.split("`"))]


def _worked(path: Path) -> Tag:
    """Its first line is a comment that says what it shows."""
    comment, text = path.read_text(encoding="utf-8").split("\n", 1)
    link = tags.a(
        read_trial(Source(path.name, text)).title, href=f"#trial={quote(text)}", class_="worked"
    )
    lines = text.split("\n", 1)[1]
    return tags.li(
        tags.h3(link), tags.p(comment.removeprefix("# ")), tags.pre(lines), class_="card"
    )


def gallery() -> Tag:
    return tags.section(
        tags.h2("Worked trials"),
        tags.p("Open the one nearest to yours, and put in your own numbers. These are made up."),
        tags.ul(*map(_worked, GALLERY), id="gallery"),
        class_="reading",
    )


def _items(keyword: str) -> Iterator[Tag]:
    firsts: dict[str, Form] = {}
    for form in forms_of(keyword):
        firsts.setdefault(form.name, form)
    # The form's own examples have a real unit where the grammar has only `periods`.
    written = {item.name: item.text for item in catalogue().get(keyword, ())}
    for form in firsts.values():
        if record := form.record:
            said = record.help
            if isinstance(record, Quantity) and record.domain.allowed != "a number":
                said += f" It is {record.domain.allowed}."
            yield tags.tr(
                tags.th(tags.code(written.get(form.name, form.example)), scope="row"),
                tags.td(*_with_code(said)),
            )


def _statement(keyword: str) -> Tag:
    record, rows = STATEMENTS[keyword], [*_items(keyword)]
    return tags.section(
        tags.h3(tags.code(keyword)),
        tags.p(*_with_code(record.help)),
        tags.pre(record.example),
        tags.table(tags.tbody(*rows)) if rows[1:] and keyword != "reported" else None,
    )


def language() -> Tag:
    rules = (
        "Each line is one statement, `keyword [name]: item, item`. Numbers can be written `0.05` "
        "or `5%`, and `#` starts a comment. A `?` stands for the number to find. Where there are "
        "several outcomes, the lines after each `outcome` are that outcome's. Below, N is any number."
    )
    return tags.section(
        tags.h2("The language"),
        tags.p(*_with_code(rules)),
        tags.div(*map(_statement, STATEMENTS), id="reference", tabindex="0"),
        class_="reading",
    )
