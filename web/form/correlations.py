"""The ways to say how alike the people of a cluster are, within a period and over time."""

from collections.abc import Collection, Iterator
from functools import partial

from trialspec.core.choices import OutcomeKind
from trialspec.dsl.lexicon.vocabulary import OUTCOMES
from trialspec.web.form import examples
from trialspec.web.form.controls import Control, options
from trialspec.web.form.draft import DISPLACED, Draft
from trialspec.web.form.items import Item, Place, Whose, made

_CLUSTERING = {
    "icc": "An ICC",
    "between-cluster cv": "k, a between-cluster CV",
    "cluster": "Variance components",
}
_OVER_TIME = {
    "cac": "Is the same at any distance",
    "decay": "Decays with distance",
    "between-period icc": "Has an ICC of its own",
}


def _clustering(draft: Draft) -> str:
    if draft.all("components"):
        return "cluster"
    return "between-cluster cv" if draft.get("correlation", "between-cluster cv") else "icc"


def _choose_clustering(draft: Draft, way: str) -> Collection[Place]:
    old = _clustering(draft)

    def is_part(item: Item) -> bool:
        """Autocorrelations go with an ICC and with k alike."""
        if "cluster" in (old, way):
            return item.keyword in ("correlation", "components")
        return item.keyword in ("correlation", "arm") and item.name.endswith(("icc", " cv"))

    if old != way:
        # Components are on the scale of one kind of outcome.
        kind = OutcomeKind(examples.kind_of(draft))
        draft.swap(
            is_part, *(f"by {each}" + f" {kind}" * (each == "cluster") for each in (old, way))
        )
        draft.take(lambda item: item.slot == "link" and item.is_example)
        is_a_ratio = examples.margin_measure(draft).endswith("ratio")
        if (
            way == "cluster"
            and OUTCOMES[kind].links[1:]
            and not (is_a_ratio or draft.get("outcome", "link"))
        ):
            # They are usually of the log or the log odds, which a difference would not imply.
            draft.put(made("outcome", f"link {OUTCOMES[kind].links[0]}", Whose.EXAMPLE))
        keyword = "components" if way == "cluster" else "correlation"
        if _clustering(draft) != way and (
            item := examples.example(draft, keyword, way, Whose.EXAMPLE)
        ):
            draft.put(draft.unshelve(DISPLACED, item) or item)
    return ()


def _choose_over_time(draft: Draft, way: str) -> Collection[Place]:
    others = draft.take(
        lambda i: i.keyword == "correlation" and i.name in _OVER_TIME.keys() - {way}
    )
    draft.shelve(DISPLACED, [item for item in others if Whose.FILLER not in item.whose])
    if (item := examples.example(draft, "correlation", way, Whose.EXAMPLE)) and not draft.get(
        "correlation", way
    ):
        draft.put(draft.unshelve(DISPLACED, item) or item)
    return [("correlation", "", way)]


def controls(draft: Draft) -> Iterator[Control]:
    layout = draft.layout
    if not any(
        item.slot == "units" and item.name == "clusters" for item in draft.items
    ) and not draft.all("sequences"):
        return
    choice = partial(Control, section="correlation", kind="choice")
    yield choice(
        "clustering",
        label="Clustering given as",
        value=_clustering(draft),
        act=partial(_choose_clustering, draft),
        options=options(_CLUSTERING),
    )
    stated = [name for name in _OVER_TIME if draft.get("correlation", name)]
    if not draft.all("components") and (stated or (layout and layout.periods > 1)):
        has_icc = draft.get("correlation", "icc")
        ways = {
            n: label for n, label in _OVER_TIME.items() if has_icc or "icc" not in n or n in stated
        }
        yield choice(
            "over time",
            label="Correlation between periods",
            value=stated[0] if len(stated) == 1 else "",
            act=partial(_choose_over_time, draft),
            options=options(ways if len(stated) == 1 else {"": "As its numbers say", **ways}),
        )
