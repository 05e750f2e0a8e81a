"""The Language Server Protocol, over standard input and output."""

from functools import lru_cache
from pathlib import Path

from lsprotocol import types
from pygls.lsp.server import LanguageServer

from trialspec.cli.assistance import OpenFile
from trialspec.core.diagnostics import Diagnostic, Replacement, SpecError
from trialspec.core.source import Source, Span
from trialspec.core.version import VERSION
from trialspec.dsl.formatter import format_source

server = LanguageServer("trialspec", VERSION, types.TextDocumentSyncKind.Full)
_SEVERITIES = {"error": types.DiagnosticSeverity.Error, "warning": types.DiagnosticSeverity.Warning}


@lru_cache(maxsize=4)
def _analysed(path: str, text: str, language: str) -> OpenFile:
    return OpenFile(Source(path, text, Path(path).parent), language)


def _file(uri: str) -> OpenFile:
    document = server.workspace.get_text_document(uri)
    return _analysed(document.path, document.source, document.language_id or "")


def _place(file: OpenFile, position: types.Position) -> tuple[int, int]:
    """Editors count columns in UTF-16 units, and from 0."""
    own = server.workspace.position_codec.position_from_client_units(file.document.lines, position)
    return own.line + 1, own.character + 1


def _range(file: OpenFile, span: Span) -> types.Range:
    line, start = span.number - 1, span.column - 1
    own = types.Range(types.Position(line, start), types.Position(line, start + span.length))
    return server.workspace.position_codec.range_to_client_units(file.document.lines, own)


def _edit(file: OpenFile, edit: Replacement) -> types.TextEdit:
    """A line keeps its margin, such as the `> ` of a quotation in Markdown, and new ones get it."""
    span, line = edit.span, edit.span.source.lines[edit.span.line - 1]
    margin = file.document.lines[span.number - 1][: len(line) - len(line.lstrip())]
    start = max(span.column, len(margin) + 1)
    span = Span(span.source, span.line, start, max(0, span.column + span.length - start))
    return types.TextEdit(_range(file, span), edit.text.replace("\n", f"\n{margin}"))


def _for_editor(file: OpenFile, diagnostic: Diagnostic) -> types.Diagnostic:
    return types.Diagnostic(
        _range(file, diagnostic.span),
        diagnostic.message,
        _SEVERITIES[diagnostic.severity],
        code=diagnostic.code,
        source="trialspec",
    )


@server.feature(types.TEXT_DOCUMENT_DID_OPEN)
@server.feature(types.TEXT_DOCUMENT_DID_CHANGE)
@server.feature(types.TEXT_DOCUMENT_DID_SAVE)
def publish(params: types.DidOpenTextDocumentParams | types.DidChangeTextDocumentParams) -> None:
    # The CSV files that a specification names may have changed too.
    _analysed.cache_clear()
    file = _file(uri := params.text_document.uri)
    is_typing = isinstance(params, types.DidChangeTextDocumentParams)
    found = [
        _for_editor(file, each)
        for each in (file.diagnostics if is_typing else file.checked_diagnostics)
    ]
    server.text_document_publish_diagnostics(types.PublishDiagnosticsParams(uri, found))


@server.feature(types.TEXT_DOCUMENT_DID_CLOSE)
def clear(params: types.DidCloseTextDocumentParams) -> None:
    server.text_document_publish_diagnostics(
        types.PublishDiagnosticsParams(params.text_document.uri, [])
    )


@server.feature(
    types.TEXT_DOCUMENT_COMPLETION, types.CompletionOptions(trigger_characters=[":", ","])
)
def complete(params: types.CompletionParams) -> list[types.CompletionItem]:
    file = _file(params.text_document.uri)
    return [
        types.CompletionItem(
            label, kind=types.CompletionItemKind.Keyword, detail=example, documentation=help
        )
        for label, example, help in file.completions(*_place(file, params.position))
    ]


@server.feature(types.TEXT_DOCUMENT_HOVER)
def hover(params: types.HoverParams) -> types.Hover | None:
    file = _file(params.text_document.uri)
    text = file.hover(*_place(file, params.position))
    return types.Hover(types.MarkupContent(types.MarkupKind.Markdown, text)) if text else None


@server.feature(types.TEXT_DOCUMENT_FORMATTING)
def reformat(params: types.DocumentFormattingParams) -> list[types.TextEdit]:
    file = _file(params.text_document.uri)
    document = file.document
    whole = types.Range(types.Position(0, 0), types.Position(len(document.lines), 0))
    try:
        return [] if file.kind else [types.TextEdit(whole, format_source(document))]
    except SpecError:
        return []


@server.feature(
    types.TEXT_DOCUMENT_CODE_ACTION, types.CodeActionOptions([types.CodeActionKind.QuickFix])
)
def quick_fixes(params: types.CodeActionParams) -> list[types.CodeAction]:
    file = _file(uri := params.text_document.uri)
    return [
        types.CodeAction(
            edit.title,
            types.CodeActionKind.QuickFix,
            diagnostics=[_for_editor(file, diagnostic)],
            # Editors apply a preferred fix unasked, and only the user can choose among readings.
            is_preferred=edit is diagnostic.replacement,
            edit=types.WorkspaceEdit({uri: [_edit(file, edit)]}),
        )
        for diagnostic in file.diagnostics
        if params.range.start.line <= diagnostic.line - 1 <= params.range.end.line
        for edit in diagnostic.replacements
    ]
