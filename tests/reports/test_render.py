import zipfile

import docx
import pytest
from docx.enum.text import WD_ALIGN_PARAGRAPH
from samples import AWKWARD, EXAMPLES, FALLS, changed, quoted
from word_twin import word_protocol

import trialspec

BLOCK = f"```trial falls\n{FALLS}```\n"


@pytest.fixture
def render(run, write, tmp_path):
    def rendered(content, name="in.md", *options):
        source = write(content, name)
        done = run("render", source, "-o", source.with_stem("out"), *options)
        done.path = source.with_stem("out")
        return done

    return rendered


@pytest.mark.parametrize(
    ("encoding", "line_end"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("cp1252", "\r")]
)
def test_all_but_the_placeholders_stays_as_it_was(render, encoding, line_end):
    rest = f"  é\t`{{{{ falls.x }}}}` {{{{< meta a >}}}} $x^{{{{2}}}}$\n\n    {{{{ code }}}}\n\n{BLOCK}end"

    def content(start):
        return (start + rest).replace("\n", line_end).encode(encoding)

    done = render(
        content("{{ falls.power }}, {{falls.power_percent}}, {{ Falls.clusters }}, {{ falls.cac }}")
    )
    assert done.path.read_bytes() == content("0.753, 75.3%, 6, 0.4")


def test_latex_is_escaped_and_its_own_braces_are_left(render):
    block = f'\\begin{{trial}}{{falls}}\n{FALLS}trial: "A & B_1"\n\\end{{trial}}\n'
    rest = "{{\\bf x}} \\frac{{a}}{b} % {{ falls.nothing }}\n" + block
    done = render("\\emph{{{ falls.power\\_percent }}} {{ falls.title }} " + rest, "in.tex")
    assert done.path.read_text() == "\\emph{75.3\\%} A \\& B\\_1 " + rest


def test_every_unknown_placeholder_is_an_error_and_nothing_is_written(render):
    done = render("{{ falls.powr }}\n{{ fals.power }}\n{{ power }}\n{{ falls.power }\n" + BLOCK)
    assert (done.status, done.path.exists()) == (2, False)
    assert [f"in.md:{line}:1: error" in done.err for line in range(1, 5)] == [True] * 4
    assert "Did you mean `power`?" in done.err


def test_a_number_in_which_the_arms_differ_is_not_filled_in(render):
    text = "arm a: 5 clusters\narm b: 5 clusters, size 9\nsize: 4\neffect: 1\noutcome: continuous, sd 1\n"
    assert (
        "has no `size`"
        in render(f"{{{{ t.size }}}}\n```trial t\n{text}correlation: icc 0.1\n```").err
    )


def test_check_notices_a_changed_text_a_changed_number_and_a_missing_figure(render, tmp_path):
    text = "{{ falls.power }}\n\n{{ falls.diagram }}\n" + BLOCK
    assert render(text, "in.md", "--check").status == 1
    assert not (tmp_path / "out.md").exists()
    assert "(out_files/falls-diagram.png)" in render(text).path.read_text()
    assert render(text, "in.md", "--check").status == 0
    assert render(text + "more", "in.md", "--check").status == 1
    assert render(text.replace("size: 5", "size: 6"), "in.md", "--check").status == 1
    (tmp_path / "out_files/falls-diagram.png").unlink()
    assert render(text, "in.md", "--check").status == 1


def test_the_source_is_never_overwritten(run, write, tmp_path):
    source = write("{{ falls.power }}\n" + BLOCK, "in.md")
    (tmp_path / "link.md").symlink_to(source)
    assert [run("render", source, "-o", out).status for out in (source, tmp_path / "link.md")] == [
        2,
        2,
    ]
    assert source.read_text().startswith("{{")


def test_word_keeps_its_styles_tables_headers_and_notes(run, tmp_path):
    source, out = word_protocol(tmp_path / "in.docx"), tmp_path / "out.docx"
    assert run("render", source, "-o", out).status == 0
    before, after = docx.Document(source), docx.Document(out)
    assert [p.style.name for p in after.paragraphs] == [p.style.name for p in before.paragraphs]
    assert after.tables[0].cell(2, 1).text == "192 residents, 12 in each home"
    assert after.sections[0].header.paragraphs[0].text == "STEADY, 16 homes"
    (sensitivity,) = (p for p in after.paragraphs if p.text.startswith("If 30%"))
    assert sensitivity.text.endswith("the same 16 homes give 85.8% power.")
    assert all(piece.italic for piece in sensitivity.runs)
    assert len(after.inline_shapes) == 1
    with zipfile.ZipFile(out) as archive:
        assert b"By trialspec" in archive.read("word/footnotes.xml")
        assert not any(b"{{" in archive.read(n) for n in archive.namelist() if n.endswith(".xml"))
    assert run("render", source, "-o", out, "--check").status == 0
    before.paragraphs[-4].text = "outcome: continuous, sd 10"
    before.save(source)
    assert run("render", source, "-o", out, "--check").status == 1


def test_damage_that_shows_only_on_saving(run, tmp_path):
    with (
        zipfile.ZipFile(word_protocol(tmp_path / "a.docx")) as whole,
        zipfile.ZipFile(tmp_path / "b.docx", "w") as copy,
    ):
        for name in whole.namelist():
            content = whole.read(name)
            copy.writestr(
                name, content.replace(b'Id="rId2"', b"", 1) if name == "_rels/.rels" else content
            )
    done = run("render", tmp_path / "b.docx", "-o", tmp_path / "out.docx")
    assert (done.status, "damaged" in done.err) == (2, True)


def test_a_title_stays_text_in_word(run, tmp_path):
    document = docx.Document()
    for text in (
        "<{{ a.title }}>",
        "begin trial a",
        changed(FALLS, f"trial: {quoted(AWKWARD)}"),
        "end trial",
    ):
        document.add_paragraph(text)
    document.save(tmp_path / "in.docx")
    run("render", tmp_path / "in.docx", "-o", tmp_path / "out.docx")
    assert docx.Document(tmp_path / "out.docx").paragraphs[0].text == f"<{AWKWARD}>"


def test_the_example_protocol(run, tmp_path):
    assert run("render", EXAMPLES / "protocol.md", "-o", tmp_path / "filled.md").status == 0
    assert (
        "We will randomize 16 clusters in a stepped wedge over 5 periods, 4 to each of 4 steps"
        in (tmp_path / "filled.md").read_text()
    )


TEXT = trialspec.paragraph(trialspec.parse(FALLS), check=False)


@pytest.mark.parametrize(
    ("place", "between"),
    [
        ("A\n\n{}\n\n", "\n\n"),
        ("{}\n\n", "\n\n"),
        ("| {} |\n\n", " "),
        ("- A\n{}\n- B\n\n", " "),
        ("> {}\n\n", " "),
    ],
)
def test_the_paragraph_is_two_only_where_that_breaks_nothing(render, place, between):
    filled = render(place.format("{{ falls.paragraph }}") + BLOCK).path.read_text()
    assert filled == place.format(TEXT.replace("\n\n", between)) + BLOCK


@pytest.mark.parametrize(
    ("before", "alignment", "between"),
    [("", None, "\n\n"), ("", WD_ALIGN_PARAGRAPH.JUSTIFY, "\t\n\n"), ("Size. ", None, " ")],
)
def test_so_it_is_in_word(tmp_path, before, alignment, between):
    document = docx.Document()
    for line in (
        before + "{{ falls.paragraph }}",
        "begin trial falls",
        *FALLS.splitlines(),
        "end trial",
    ):
        document.add_paragraph(line).alignment = alignment
    document.save(tmp_path / "in.docx")
    trialspec.render(tmp_path / "in.docx", tmp_path / "out.docx")
    filled = docx.Document(tmp_path / "out.docx").paragraphs[0].text
    assert filled == before + TEXT.replace("\n\n", between)


def test_the_planners_figures_are_placeholders(render):
    done = render(f"{{{{ falls.power_by_clusters }}}} {{{{ falls.clusters-by-size }}}}\n\n{BLOCK}")
    names = sorted(each.name for each in done.path.with_name("out_files").iterdir())
    assert names == ["falls-clusters-by-size.png", "falls-power-by-clusters.png"]


def test_a_document_can_be_filled_by_simulation(render):
    options = "--method", "simulation", "--replicates", 300, "--seed", 4
    done = render("{{ falls.power }}\n\n" + BLOCK, "in.md", *options)
    simulated = trialspec.simulate(trialspec.parse(FALLS), 300, 4)
    assert (
        done.path.read_text()[:5] == f"{simulated.power:.3f}" != f"{simulated.calculated_power:.3f}"
    )
