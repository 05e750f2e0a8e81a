"""One layout for every specification. It changes spelling and spacing, and moves lone items home."""

from collections.abc import Iterator
from itertools import groupby

from lark import Token

from trialspec.core.choices import OutcomeKind
from trialspec.core.diagnostics import SpecError, display_width
from trialspec.core.source import Source, Span
from trialspec.dsl.lexicon.nouns import COMMON, UNIT
from trialspec.dsl.lexicon.spelling import plain, respelt
from trialspec.dsl.lexicon.vocabulary import POINTS, mean_meant
from trialspec.dsl.parsing import syntax
from trialspec.dsl.parsing.forms import LIST, NUMBER
from trialspec.dsl.parsing.numerals import plainly
from trialspec.dsl.parsing.parser import Program, parse_program
from trialspec.dsl.parsing.sections import SHARED, openings, section_of
from trialspec.dsl.parsing.tokens import Line, colon_in, lines, quoted, span_of, unquoted

_SINGULAR = {"clusters": "cluster", "people": "person"}
_NUMBER_COMES_FIRST = {
    **dict.fromkeys(("power", "alpha", "efficacy", "difference"), False),
    **dict.fromkeys(("reduction", "increase", "standardised difference"), True),
}
_OPERATORS = {"MINUS": "-", "TIMES": "*"}
_INDENT = "  "

Place = tuple[int | None, int | None]
# The code and the comment of one line.
Row = tuple[str, str]
# A statement, and the outcome that it is for.
Home = tuple[str, int]


def format_source(source: Source) -> str:
    """A file with a syntax error is refused; one with other errors is formatted."""
    program = parse_program(source)
    if program.errors:
        raise SpecError(*program.errors)
    statements = iter(program.statements)
    blocks: list[list[Row]] = []
    homes: dict[Home, list[Row]] = {}
    lone: list[tuple[Home, list[Row]]] = []
    opened = openings(program.statements)
    for line in lines(source):
        statement = next(statements) if line.tokens else None
        if statement is None or not statement.keyword:
            blocks.append([*_rows(line, {}, in_body=False)])
            continue
        spellings, ordered = _spellings(statement, line, program), _in_usual_order(statement, line)
        keyword = statement.keyword
        home = keyword, 0 if keyword in SHARED else section_of(statement.span.line, opened)
        if opened and home == ("outcome", 0):
            # As a statement it would be one more outcome.
            blocks.append([*_rows(line, {}, in_body=False)])
            continue
        blocks.append([*_rows(ordered, spellings, in_body=statement.is_lone)])
        if statement.is_lone:
            lone.append((home, blocks[-1]))
        elif not statement.label or statement.keyword == "outcome":
            homes.setdefault(home, blocks[-1])
    for home, block in lone:
        _move_home(home[0], block, homes.setdefault(home, block))
    rows = [row for block in blocks for row in block]
    paragraphs = (list(group) for filled, group in groupby(rows, any) if filled)
    return "\n".join("".join(_aligned(paragraph)) for paragraph in paragraphs)


def _move_home(keyword: str, lone: list[Row], home: list[Row]) -> None:
    """The first lone item of a statement that is not there becomes that statement."""
    code, comment = lone[0]
    if home is lone:
        lone[0] = f"{keyword}: {code}", comment
        return
    home[-1] = f"{home[-1][0]}, {code}", " ".join(filter(None, (home[-1][1], comment)))
    home += lone[1:]
    lone.clear()


def _aligned(rows: list[Row]) -> Iterator[str]:
    column = max(
        (display_width(code) for code, comment in rows if code.strip() and comment), default=0
    )
    for code, comment in rows:
        gap = " " * (column + 2 - display_width(code)) if code.strip() and comment else ""
        yield f"{code}{gap}{comment}\n"


def _spellings(statement: syntax.Statement, line: Line, program: Program) -> dict[Place, str]:
    """The grammar's spelling for each word. A run of them goes to its first, and nouns stay."""
    if statement.keyword == "reported":
        # It quotes someone, and its `at least` is no filler.
        return {}
    phrases: list[tuple[str, list[Token]]] = []
    if not statement.is_lone and plain(statement.head.text) not in COMMON:
        phrases.append((statement.keyword, line.tokens[: len(statement.head.text.split())]))
    with_nouns = [match for match in statement.matches if match.nouns]
    runs = {(run[0].line, run[0].column): run for match in with_nouns for _, run in match.phrases}
    for run in runs.values():
        typed = span_of(run[0], program.source).through(span_of(run[-1], program.source))
        phrases.append((respelt(typed.text.replace("=", " "), program.lexicon), run))
    for match in statement.matches:
        own = _phrases(match, program)
        phrases += [(text, run) for text, run in own if (run[0].line, run[0].column) not in runs]
    spellings = {(token.line, token.column): "" for _, typed in phrases for token in typed}
    if not statement.outline:
        spellings |= {(token.line, token.column): "" for token in _fillers(statement, line)}
    for text, (first, *_) in phrases:
        spellings[first.line, first.column] += f" {text}"
    return {place: text.strip() for place, text in spellings.items()}


def _fillers(statement: syntax.Statement, line: Line) -> Iterator[Token]:
    """Words that are part of no phrase and no value, as the `a` of `a 25% reduction` is."""
    values = [value for match in statement.matches for value in match.values]
    kept = [each.span for value in values for each in (value, *getattr(value, "entries", ()))]
    for token in line.tokens[colon_in(line.tokens) :] if statement.matches else ():
        if token.type == "WORD" and not any(_is_within(token, span) for span in kept):
            yield token


def _phrases(match: syntax.Match, program: Program) -> Iterator[tuple[str, list[Token]]]:
    own = dict(_SINGULAR) if match.values and match.values[-1].span.text == "1" else {}
    own |= {"cv of sizes": "cv"}
    own |= {} if LIST in match.form.parts else {"standardised difference": "sd"}
    if match.form.parts[-1] != POINTS:
        own[POINTS] = "percentage point"
    opened = openings(program.statements)
    near = (
        m
        for m in program.matches
        if section_of(m.span.line, opened) == section_of(match.span.line, opened)
    )
    kinds = (m.name for m in near if m.form.slot == "kind")
    if match.form.slot == "mean" and LIST not in match.form.parts and (kind := next(kinds, None)):
        # `baseline 11%` and `control event rate 11%` are `risk 11%`.
        *qualifiers, word = match.form.parts[: match.form.parts.index(NUMBER)]
        meant = mean_meant(match.name, OutcomeKind(kind), has_time=bool(match.form.per))
        own |= {**dict.fromkeys(qualifiers, ""), word: meant}
    for text, typed in match.phrases:
        yield own.get(text, text), typed


def _in_usual_order(statement: syntax.Statement, line: Line) -> Line:
    """Some items take their number on either side, as `80% power` does."""
    tokens = [*line.tokens]
    for match in statement.matches:
        has_unit = match.form.per or {UNIT, POINTS} & {*match.form.parts}
        if match.name not in _NUMBER_COMES_FIRST or len(match.form.phrases) != 1 or has_unit:
            continue
        own = [token for token in tokens if _is_within(token, match.span)]
        # Two items without a comma between them can share a run of words.
        is_shared = sum(_is_within(t, m.span) for m in statement.matches for t in own) > len(own)
        if not is_shared and match.form.kinds == [NUMBER]:
            number = [token for token in own if _is_within(token, match.values[0].span)]
            words = [token for token in own if not _is_within(token, match.values[0].span)]
            start = next(n for n, token in enumerate(tokens) if token is own[0])
            usual = number + words if _NUMBER_COMES_FIRST[match.name] else words + number
            tokens[start : start + len(own)] = usual
    return Line(tokens, line.written)


def _is_within(token: Token, span: Span) -> bool:
    return token.line == span.line and 0 <= (token.column or 0) - span.column < span.length


def _text(token: Token) -> str:
    if token.type == "NUMBER":
        return plainly(token)
    if token.type == "STRING" and not token[0] == token[-1] == '"':
        return quoted(unquoted(token))
    return "per" if (token.type, token) == ("WORD", "/") else _OPERATORS.get(token.type, str(token))


def _pieces(line: Line, spellings: dict[Place, str], in_body: bool) -> Iterator[tuple[Token, str]]:
    """The tokens that stay, each with its text and the space before it."""
    is_contrast, before, is_sign = line.keyword == "contrast", "", False
    for token, after in zip(line.tokens, [*(t.type for t in line.tokens[1:]), ""], strict=True):
        kind, text = token.type, _text(token)
        text = text if kind == "NUMBER" else spellings.get((token.line, token.column), text)
        if kind in ("COLON", "EQUALS"):
            kind, text, in_body = "COLON", "" if in_body else ":", True
        if not text or (kind == "COMMA" and after in ("", "CLOSE_LIST")):
            continue
        opens = before in ("", "OPEN_LIST", "OPEN_GROUP")
        tight = is_sign or opens or kind in ("COLON", "COMMA", "CLOSE_LIST", "CLOSE_GROUP")
        yield token, text if tight else f" {text}"
        follows_value = is_contrast and before in ("WORD", "STRING", "NUMBER", "CLOSE_GROUP")
        before, is_sign = kind, kind in ("PLUS", "MINUS") and not follows_value


def _rows(line: Line, spellings: dict[Place, str], *, in_body: bool) -> Iterator[Row]:
    """A list that spans lines keeps its line breaks."""
    code = dict.fromkeys((token.line for token in line.written), "")
    for token, text in _pieces(line, spellings, in_body) if line.tokens else ():
        code[token.line] += text
    comments = {token.line: token.rstrip() for token in line.written if token.type == "COMMENT"}
    for index, (number, text) in enumerate(code.items()):
        indent = _INDENT if index and not text.startswith("]") else ""
        if text or number in comments or not index:
            yield indent + text.strip(), comments.get(number, "")
