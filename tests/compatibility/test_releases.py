"""Each release's functions, flags, JSON, files, R package and links, as that release recorded them."""

import json
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

import trialspec

HERE = Path(__file__).parent
today = SimpleNamespace(**runpy.run_path(str(HERE / "surface.py")))


RELEASES = [
    SimpleNamespace(folder=path.parent, **json.loads(path.read_text()))
    for path in sorted(HERE.glob("version-*/surface.json"))
]


def releases_with(part):
    found = [release for release in RELEASES if hasattr(release, part)]
    return pytest.mark.parametrize("release", found, ids=lambda release: release.folder.name)


def lost(old, new):
    return [(key, name) for key, names in old.items() for name in names if name not in new[key]]


@releases_with("functions")
def test_functions_keep_their_parameters_and_new_ones_are_optional(release):
    functions = today.signatures()
    for name, released in release.functions.items():
        # One that was required may have gained a default.
        defaults = {each[0]: each[2] for each in functions[name]}
        parameters = [[*p[:2], defaults.get(p[0]) if "_empty" in p[2] else p[2]] for p in released]
        assert [each for each in functions[name] if each in parameters] == parameters
        positional = [each for each in parameters if each[1] != "KEYWORD_ONLY"]
        assert functions[name][: len(positional)] == positional
        assert not [p for p in functions[name] if p not in parameters and "_empty" in p[2]]


@releases_with("fields")
def test_classes_keep_their_fields(release):
    assert lost(release.fields, today.fields()) == []


@releases_with("flags")
def test_commands_keep_their_flags(release):
    assert lost(release.flags, today.flags()) == []


@releases_with("json")
def test_json_keeps_its_names_and_their_kinds(release):
    assert lost(release.json, today.json_names(release.folder)) == []


@releases_with("powers")
def test_stored_files_give_the_same_power(release):
    powers = today.powers(release.folder)
    assert powers == {name: pytest.approx(old, abs=1e-7) for name, old in release.powers.items()}


@pytest.mark.r
@releases_with("r")
def test_r_keeps_its_functions_and_columns_and_new_arguments_are_optional(release):
    found = today.in_r(release.folder)
    for name, arguments in release.r["functions"].items():
        assert found["functions"][name][: len(arguments)] == arguments
        assert all(default for _, default in found["functions"][name][len(arguments) :])
    assert lost(release.r["columns"], found["columns"]) == []


@pytest.fixture(scope="module")
def address():
    with today.served() as address:
        yield address


@releases_with("routes")
def test_the_page_keeps_its_routes(release, address):
    assert release.routes.items() <= today.routes(address).items()


@pytest.mark.needs("chromium")
@releases_with("link")
def test_a_shared_link_opens_the_same_trial(release, address):
    with today.opened(address + release.link["address"]) as page:
        assert today.shown(page).items() <= release.link.items()


def test_the_release_has_one_number_of_its_own(run):
    description = Path(run("path", "r-package").out.strip(), "DESCRIPTION").read_text()
    assert f"\nVersion: {trialspec.__version__}\n" in description
    # Protocols cite the number. Both of the first two releases called themselves 0.1.0.
    assert trialspec.__version__ != "0.1.0"
