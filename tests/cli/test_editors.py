"""The language server, with pygls's client over stdio; and the two highlighters."""

import asyncio
import json
import re
import textwrap

from lsprotocol import types
from mutation import FORMS, line_of
from pygls.lsp.client import LanguageClient
from pygments import token
from pygments.lexers import get_lexer_by_name
from samples import COMMAND, FALLS
from snapshots import assert_snapshot

from trialspec.dsl.lexicon.spelling import spellings
from trialspec.dsl.lexicon.vocabulary import STATEMENTS
from trialspec.dsl.parsing.forms import item_words
from trialspec.grammars import TEXTMATE_GRAMMAR

ANCOVA = """arm usual: 9 people
arm new: 9 people
outcome: continuous, sd 5
effect: 5
correlation: baseline correlation 0.5
"""


def in_a_quotation(text):
    return textwrap.indent(f"```trial a\n{text}```\n", "> ")


def applied(text, edit):
    lines, start, end = text.split("\n"), edit.range.start, edit.range.end
    line = lines[start.line]
    lines[start.line] = line[: start.character] + edit.new_text + line[end.character :]
    return "\n".join(lines)


async def session(folder):
    client, published = LanguageClient("test", "1"), asyncio.Queue()
    client.feature(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)(
        lambda p: published.put_nowait(p.diagnostics)
    )
    await client.start_io(*COMMAND, "lsp")
    await client.initialize_async(types.InitializeParams(types.ClientCapabilities()))
    client.initialized(types.InitializedParams())
    document = types.TextDocumentIdentifier((folder / "a.trial").as_uri())

    def opened(uri, text, language="trial"):
        client.text_document_did_open(
            types.DidOpenTextDocumentParams(types.TextDocumentItem(uri, language, 1, text))
        )
        return published.get()

    def typed(text):
        version = types.VersionedTextDocumentIdentifier(2, document.uri)
        change = types.TextDocumentContentChangeWholeDocument(text)
        client.text_document_did_change(types.DidChangeTextDocumentParams(version, [change]))
        return published.get()

    async def completions(line, column):
        found = await client.text_document_completion_async(
            types.CompletionParams(document, types.Position(line, column))
        )
        return [item.label for item in found]

    # The emoji is two UTF-16 units.
    (error,) = await opened(document.uri, FALLS + 'trial: "😀" ;')
    assert (error.range.start, error.severity) == (
        types.Position(6, 12),
        types.DiagnosticSeverity.Error,
    )

    (error,) = await typed(FALLS + "analysis: alpha 5\n")
    context = types.CodeActionContext([error])
    (action,) = await client.text_document_code_action_async(
        types.CodeActionParams(document, error.range, context)
    )
    assert [(e.range, e.new_text) for e in action.edit.changes[document.uri]] == [
        (error.range, "5%")
    ]

    async def fixed(name, text):
        """The text after each quick fix, and whether that is preferred."""
        uri = (folder / name).as_uri()
        (error,) = (each for each in await opened(uri, text) if each.severity == 1)
        actions = await client.text_document_code_action_async(
            types.CodeActionParams(
                types.TextDocumentIdentifier(uri), error.range, types.CodeActionContext([error])
            )
        )
        return [(applied(text, *each.edit.changes[uri]), each.is_preferred) for each in actions]

    assert action.is_preferred
    assert await fixed("b.trial", FALLS.replace("size: 5", "size: 1,500")) == [
        (FALLS.replace("size: 5", f"size: {size}"), False) for size in ("1500", "1.500")
    ]
    for name, before, after in (
        (
            "b.md",
            FALLS.replace("size: 5", "size: 5, alpha 1%"),
            FALLS.replace("size: 5", "size: 5\nanalysis: alpha 1%"),
        ),
        (
            "c.md",
            ANCOVA,
            ANCOVA.replace("correlation:", "periods: 1 baseline\nsampling: cohort\ncorrelation:"),
        ),
    ):
        assert await fixed(name, in_a_quotation(before)) == [(in_a_quotation(after), True)]

    await typed(FALLS + "analysis: alpha 0.05, df \n")
    assert "correlation" in await completions(7, 0)
    assert {"alpha", "one-sided"} <= set(await completions(6, 10))
    assert "kenward-roger" in await completions(6, 25)

    assert not await typed(FALLS.replace("size: ", "Size="))
    hover = await client.text_document_hover_async(
        types.HoverParams(document, types.Position(5, 23))
    )
    assert re.search(r"cac 0\.8.*cluster variance.*Power 0\.753", hover.contents.value, re.DOTALL)
    options = types.FormattingOptions(2, insert_spaces=True)
    (edit,) = await client.text_document_formatting_async(
        types.DocumentFormattingParams(document, options)
    )
    assert edit.new_text == FALLS

    (error,) = await opened((folder / "a.md").as_uri(), f"Text\n```trial a\n{FALLS}size: 6\n```")
    assert error.range.start.line == 8
    assert not await opened("untitled:Untitled-1", "Some prose.", "markdown")
    await client.shutdown_async(None)
    client.exit(None)
    assert (await client._server.wait(), await client._server.stderr.read()) == (0, b"")
    await client.stop()


def test_the_language_server(tmp_path):
    asyncio.run(asyncio.wait_for(session(tmp_path), 120))


def test_the_textmate_grammar_is_written_from_the_languages_words():
    """`make textmate` writes it again."""
    heads = {word for each in STATEMENTS for word in spellings(each) if " " not in word}
    keywords = "|".join(sorted(heads, key=lambda word: (-len(word), word)))
    matches = {
        "keyword.control.trial": rf"(?i)^\s*({keywords})\b",
        "support.type.trial": rf"(?i)(?<![\w-])({'|'.join(item_words())})(?![\w-])",
    }
    grammar = json.loads(TEXTMATE_GRAMMAR.read_text())
    for pattern in grammar["patterns"]:
        pattern["match"] = matches.get(pattern["name"], pattern["match"])
    assert_snapshot(TEXTMATE_GRAMMAR.resolve(), json.dumps(grammar, indent=2) + "\n")


def test_pygments_finds_the_lexer_and_it_knows_every_word():
    lexer = get_lexer_by_name("trial")
    for keyword, form in FORMS:
        text = f"{keyword}:{line_of(keyword, form).partition(':')[2]}  # note\n"
        tokens = list(lexer.get_tokens(text))
        assert "".join(piece for _, piece in tokens) == text
        assert tokens[0] == (token.Keyword, keyword)
        known = [piece for kind, piece in tokens if kind is token.Name.Builtin]
        assert known == " ".join(form.phrases).split()
