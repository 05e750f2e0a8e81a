"""The shipped R file, with real knitr."""

import re
import sys
from pathlib import Path

import lxml.html
import pytest
from markdown_it import MarkdownIt
from rscript import rscript
from samples import AWKWARD, CASES, FALLS, FAULTS, changed, quoted, result_of

import trialspec
from trialspec.cli.arguments import parser

pytestmark = pytest.mark.r
WARNED = changed(FALLS, "correlation: icc 0.1, iac 0.6", "vary size: [5, 6]")
CAUGHT = """
caught <- function(code) {
  found <- character()
  withCallingHandlers(code, warning = function(w) {
    found <<- c(found, conditionMessage(w))
    invokeRestart('muffleWarning')
  })
  found
}
"""


@pytest.fixture
def in_r(run, tmp_path):
    command = Path(sys.executable).with_name("trialspec")
    start = f"options(trialspec.command = '{command}'); source('{run('path', 'r').out.strip()}')\n"
    return lambda code: rscript(start + code, tmp_path)


@pytest.fixture
def knit(in_r, write, tmp_path):
    def knitted(text):
        write(text, "a.Rmd")
        in_r("knitr::knit('a.Rmd', quiet = TRUE)")
        return (tmp_path / "a.md").read_text()

    return knitted


def test_results_come_as_data_frames(in_r, write):
    write(FALLS + "vary icc: [0.1, 2]", "-it's $(a) file.trial")
    output = in_r("""
        file <- "-it's $(a) file.trial"
        grid <- trialspec(file, 'sweep')
        simulated <- trialspec(file, 'simulate', replicates = 1e3, seed = 1)
        cat(class(grid), round(c(trialspec(file)$power, grid$power), 4), simulated$replicates,
            simulated$power_low < simulated$power, trialspec(file, 'design-effect')$base_n[1])
        cat('', tryCatch(trialspec(text = 'sise: 1'), error = function(e) grepl('size', e$message)))
    """)
    assert output == "data.frame 0.7533 0.7533 NA 1000 TRUE 34 TRUE"


def test_every_command_that_ends_can_be_run(in_r, write):
    write(FALLS + "vary icc: [0.1, 0.2]")
    write(f"{{{{ falls.power }}}}\n\n```trial falls\n{FALLS}```\n", "a.md")
    calls = {
        "power": "trialspec(f, no_check = TRUE)$people == 30",
        "check": "identical(trialspec(f, 'check')$message, character())",
        "matrices": "sum(trialspec(f, 'matrices', cluster = 4)$`effect intervention`) == 5",
        "dataset": "nrow(trialspec(f, 'dataset')) == 90",
        "design-effect": "'exact' %in% trialspec(f, 'design-effect')$name",
        "compare": "identical(trialspec(f, 'compare')$name, c('trialspec', 'normal', 'shiny-crt'))",
        "sweep": "all(read.csv(trialspec(f, 'sweep', output = 'a.csv'))$icc == c(0.1, 0.2))",
        "information": "nrow(trialspec(f, 'information')) == 2 * 3 + 2 + 3",
        "simulate": "trialspec(f, 'simulate', replicates = 20, seed = 1e9)$seed == 1e9",
        "emit": "'data exemplary;' %in% trialspec(f, 'emit', to = 'sas')",
        "validate": "trialspec(f, 'validate', backend = c('numpy', 'lme4'), tolerance = 1e-5)$agree",
        "report": "file.exists(trialspec(f, 'report', output = 'a.html'))",
        "paragraph": "grepl('75% power', trialspec(f, 'paragraph')$paragraph)",
        "figure": "file.exists(trialspec(f, 'figure', output = 'a.svg', 'diagram'))",
        "render": "readLines(trialspec('a.md', 'render', output = 'b.md'))[1] == '0.753'",
        "new": "any(grepl('^sampling: cohort', trialspec('cohort', 'new'))) && length(trialspec(command = 'new'))",
        "fmt": "trialspec(text = 'Size = 5', command = 'fmt') == 'size: 5' && trialspec(f, 'fmt') == f",
        "path": "file.exists(trialspec('r', 'path'))",
    }
    commands = set(re.findall(r"^    (\S+)", parser().format_help().split("COMMAND\n")[1], re.M))
    assert commands - {"serve", "lsp"} == calls.keys()
    in_r("f <- 'a.trial'\n" + "\n".join(f"stopifnot({call})" for call in calls.values()))


def test_a_reported_figure_and_a_folder_with_a_wrong_file(in_r, write):
    write((CASES / "compare" / "reported-z.trial").read_text())
    write("size 5", "b.trial")
    output = in_r(f"""{CAUGHT}
        one <- trialspec('a.trial', 'compare')
        said <- caught(all <- trialspec('.', 'compare'))
        cat(round(one$power[1:2], 2), attr(one, 'reported')$reproduced, nrow(all),
            startsWith(all$by, 'a z test'), any(grepl('b.trial', said)))
    """)
    assert output == "0.73 0.8 TRUE 1 TRUE TRUE"


def test_each_command_with_json_gives_a_data_frame(in_r):
    (commands,) = (action.choices for action in parser()._actions if action.choices)
    for name in ("serve", "lsp"):
        del commands[name]
    printed = in_r("".join(f"cat(trialspec_prints_json('{c}', list()), '')\n" for c in commands))
    assert printed.split() == [str("--json" in c.format_help()).upper() for c in commands.values()]


def test_set_and_vary_start_python_once_a_call(in_r, write):
    write(FALLS)
    output = in_r("""
        starts <- 0
        system2 <- function(...) { starts <<- starts + 1; base::system2(...) }
        one <- trialspec('a.trial', set = list(icc = 0.2, cluster.size = 10L))
        grid <- trialspec('a.trial', set = c(size = '10'), vary = list(icc = 1:2 / 10, sd = 4:5))
        simulated <- trialspec('a.trial', 'simulate', vary = c(icc = 0.2), set = c(size = 10), replicates = 20)
        cat(starts, nrow(grid), one$power, grid$power[4], simulated$calculated_power)
    """)
    power = result_of(changed(FALLS.replace("icc 0.1", "icc 0.2"), "size: 10")).power
    assert [*map(float, output.split())] == pytest.approx([3, 4, power, power, power])


def test_bad_values_are_errors_and_names_stay_text(in_r, write):
    name = AWKWARD + " $(touch b)"
    text = f"arm a: 9 people\narm {quoted(name)}: 9 people\noutcome: continuous, sd 1\neffect: 1"
    write(text)
    write(f"people {name}\n", "name")
    output = in_r("""
        Sys.setlocale('LC_CTYPE', 'C.UTF-8') -> ignored
        said <- function(...) writeLines(tryCatch(trialspec('a.trial', ...), error = conditionMessage))
        cat(trialspec('a.trial', set = setNames(list(20), readLines('name')))$people, '\\n')
        said(set = list(0.2)); said(set = list(sd = NA)); said(set = list(sd = 1:2)); said(vary = list(sdd = 1))
    """)
    assert re.match("29 .Name each.*`NA` is not a number.*use `vary`.*`sdd`", output, re.DOTALL)


def test_further_tests_backends_and_matrices_are_at_hand(in_r, write):
    write(FALLS + "contrast gain: intervention - control")
    output = in_r("""
        compared <- trialspec('a.trial', 'validate', backend = c('numpy', 'lme4'))
        V <- attr(trialspec('a.trial', 'matrices'), 'V')
        cat(round(c(trialspec('a.trial')$`power: gain`, compared$`power: lme4`), 4), dim(V), V[1, 1])
    """)
    assert output == "0.7533 0.7533 15 15 25"


def test_a_chunk_takes_set_and_vary(knit):
    chunks = {"a": "set = list(size = 10)", "b": "vary = list(size = c(5, 10))"}
    text = "".join(f"```{{trial {n}, {options}}}\n{FALLS}```\n\n" for n, options in chunks.items())
    knitted = knit(text + "Are `r trials$a$people` and `r trials$b$total_people`.\n")
    assert re.search(r"10 people per cluster.* 5 0.753 .*Are 60 and 30, 60", knitted, re.DOTALL)


def test_information_has_a_row_for_each_part(in_r, write):
    write(FALLS)
    output = in_r("""
        parts <- trialspec('a.trial', 'information')
        writeLines(with(parts, paste(sequence, period, information > 1, essential))[c(1, 5, 7, 11)])
    """)
    # Only in period 2 do the steps differ, so neither it nor a step can be spared.
    assert output.splitlines() == [
        "step 1 1 TRUE FALSE",
        "step 2 2 NA TRUE",
        "step 1 NA NA TRUE",
        "NA 3 TRUE FALSE",
    ]


def test_check_says_what_the_error_is(in_r):
    code = "cat(tryCatch(trialspec(text = 'sise: 1', command = 'check'), error = conditionMessage))"
    assert re.search(":1:1: .*`size`", in_r(code))


def test_a_trial_chunk_is_knitted(knit):
    chunks = (
        f"```{{trial falls}}\n{FALLS}```\n\n```{{trial words, command='paragraph'}}\n{FALLS}```\n"
    )
    knitted = knit(chunks + "\nPower is `r round(trials$falls$power, 4)`.\n")
    assert all(text in knitted for text in ("Power      0.753", "75% power", "Power is 0.7533."))


def test_every_command_warns_once(in_r, write):
    write(WARNED)
    write(f"{{{{ a.power }}}}\n\n```trial a\n{WARNED}```\n\n```trial b\n{FALLS}```\n", "a.md")
    plain = "power", "check", "matrices", "dataset", "design-effect", "sweep", "information"
    calls = [
        *(f"trialspec('a.trial', '{command}')" for command in (*plain, "paragraph", "compare")),
        *(f"trialspec_run('{command}', 'a.trial')" for command in ("power", "design-effect")),
        "trialspec('a.trial', 'simulate', replicates = 20)",
        "trialspec_run('simulate', 'a.trial', args = '--replicates=20')",
        "trialspec('a.trial', 'emit', to = 'sas')",
        "trialspec('a.trial', 'validate', backend = c('numpy', 'lme4'))",
        "trialspec('a.md')",
        "trialspec('a.md', 'render', output = 'b.md')",
    ]
    counts = in_r(CAUGHT + "".join(f"cat(sum(grepl('`cac`', caught({c}))), '')\n" for c in calls))
    assert dict(zip(calls, counts.split(), strict=True)) == dict.fromkeys(calls, "1")


def test_a_sound_trial_gives_no_warning(in_r, write):
    write(changed(FALLS, "steps: 4 x 10 clusters"))
    calls = "trialspec('a.trial'); trialspec('a.trial', 'figure', 'means', output = 'a.svg')"
    assert in_r(f"{CAUGHT}cat(length(caught({{ {calls} }})))") == "0"


@pytest.mark.parametrize(
    ("options", "shown"), [("", 1), (", command='paragraph'", 1), (", include=FALSE", 0)]
)
def test_a_chunk_gives_the_self_checks_warning(in_r, write, tmp_path, options, shown):
    text = (FAULTS / "four-clusters-binary.trial").read_text()
    write(f"```{{trial a{options}}}\n{text}```\n\n`r trials$a$power`\n", "a.Rmd")
    signalled = in_r(f"{CAUGHT}writeLines(caught(knitr::knit('a.Rmd', quiet = TRUE)))")
    assert len(re.findall("Chunk a: .*simulated trials", signalled)) == 1
    knitted = (tmp_path / "a.md").read_text()
    assert (
        len(re.findall(r"Warning:? +(?:<stdin>:1:1: )?In [\d,]+ simulated trials", knitted))
        == shown
    )


def test_a_faulty_chunk_stops_the_knitting(in_r, write):
    write(f"```{{trial falls}}\n{changed(FALLS, 'size: 0.5')}```\n", "a.Rmd")
    code = "cat(tryCatch(knitr::knit('a.Rmd', quiet = TRUE), error = conditionMessage))"
    assert "must be at least 1" in in_r(code)


def test_a_cached_chunk_has_its_result_on_the_second_knit(in_r, write, tmp_path):
    write(f"```{{trial falls, cache=TRUE}}\n{FALLS}```\n\nIs `r trials$falls$people`.\n", "a.Rmd")
    for _ in range(2):
        in_r("knitr::knit('a.Rmd', quiet = TRUE)")
        assert "Is 30." in (tmp_path / "a.md").read_text()


def test_knitr_gets_the_paragraph_as_prose_and_figures_inline(knit, write, tmp_path):
    text = changed(FALLS, f"source icc: {quoted(AWKWARD + ' `r 6 * 7`')}")
    write(text)
    chunks = (
        f"```{{trial a, command='paragraph', echo=FALSE}}\n{text}```",
        f"```{{trial b, figure='diagram', fig.cap='Ours', echo=FALSE}}\n{text}```",
        "```{r, echo=FALSE}\ntrialspec('a.trial', 'paragraph')\ntrialspec('a.trial', 'figure', 'means')\n```",
    )
    page = lxml.html.fromstring(MarkdownIt().render(knit("\n\n".join(chunks))))
    prose = [each.text_content() for each in page.iter("p") if each.text_content().strip()]
    assert prose == 2 * trialspec.paragraph(trialspec.parse(text)).split("\n\n")
    images = [(tmp_path / each.get("src")).read_bytes()[1:4] for each in page.iter("img")]
    assert (images, page.xpath("//img/@alt")[0], page.xpath("//pre")) == ([b"PNG"] * 2, "Ours", [])


def test_a_chunk_can_plan_by_simulation_and_shows_one_simulation(knit):
    chunk = (
        f"```{{trial a, command='paragraph', method='simulation', replicates=200}}\n{FALLS}```\n"
    )
    knitted = knit(chunk + "\nSeed `r as.character(attr(trials$a, 'result')$simulation$seed)`.\n")
    assert re.search(r"simulation of 200 trials .* \(seed (\d+);.*Seed \1\.", knitted, re.DOTALL)
