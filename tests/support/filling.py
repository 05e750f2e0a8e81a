"""Fills in the page's form without a browser."""

from samples import EXAMPLES, result_of

from trialspec.web.form import editing, examples
from trialspec.web.form.draft import ALL_EXAMPLES, Draft

SIZE, ICC, SAMPLING = "size||size", "correlation||icc", "sampling||sampling choice"


class Form:
    """Only the text and the notes pass from one edit to the next, as on the page."""

    def __init__(self, text=examples.FIRST, notes=None, folder=EXAMPLES):
        self.text, self.folder, self.notice = text, folder, ""
        self.notes = ALL_EXAMPLES if notes is None and text == examples.FIRST else notes or ""

    @property
    def draft(self):
        return Draft(self.text, self.folder, self.notes)

    @property
    def controls(self):
        return {each.key: each for each in editing.controls(self.draft)}

    def set(self, *pairs):
        for key, value in zip(pairs[::2], pairs[1::2], strict=True):
            self.notice = editing.edit(draft := self.draft, key, value)
            self.text, self.notes = draft.text, draft.notes
        return self

    @property
    def power(self):
        return result_of(self.text, folder=self.folder).power

    @property
    def examples(self):
        return {key for key, each in self.controls.items() if each.is_example}
