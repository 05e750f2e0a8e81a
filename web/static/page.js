// The text is the one source of truth. A reply that was made for another text is never applied.
// Beside it go the form's notes, which change no answer: our examples, and what is set aside.
import { area, paint, select, setText } from "./editor.js";
import { button, byId, download, element, say, withCode } from "./elements.js";
import * as form from "./form.js";
import { outdate, showAnswer, stop } from "./results.js";
import { ask, disconnected, forget, onReply } from "./server.js";

const PAUSE_MS = 60;
const NOTICE_MS = 12000;
// Typing in the editor after a longer rest is another edit.
const REST_MS = 1500;
const { first, examples, most } = document.querySelector("main").dataset;
let state = { text: first, notes: examples };
const earlier = [];
const later = [];
// The form's edits wait their turn. Each keystroke of one visit to a field starts from the same state.
let edits = [];
let visit = {};
let typedAt = -Infinity;
let inForm;
let timer;
let fading;

function notify(words, isLasting) {
  say(byId("notice"), words);
  clearTimeout(fading);
  if (!isLasting) fading = setTimeout(() => say(byId("notice"), ""), NOTICE_MS);
}

function saveInAddress() {
  // So a reload loses nothing. Browsers never send this part.
  history.replaceState(state, "", `#trial=${encodeURIComponent(state.text.toWellFormed())}`);
}

function recalculate() {
  outdate();
  forget("answers");
  clearTimeout(timer);
  timer = setTimeout(() => {
    ask("answers", state);
    saveInAddress();
  }, PAUSE_MS);
}

function become(next) {
  const isNew = next.text !== state.text;
  state = { text: next.text, notes: next.notes };
  setText(state.text);
  byId("undo").disabled = !earlier.length;
  byId("redo").disabled = !later.length;
  if (isNew || document.body.classList.contains("stale")) recalculate();
  else saveInAddress();
}

function remember() {
  earlier.push(state);
  later.length = 0;
}

// Edits that were meant for the old text must not reach one that replaces it.
function forgetEdits() {
  edits = [];
  visit = {};
  forget("edit");
  document.body.classList.remove("editing");
  form.forgetTyping();
}

function replace(next) {
  forgetEdits();
  typedAt = -Infinity;
  if (next.text !== state.text) remember();
  become(next);
  recalculate();
}

function travel(from, to) {
  if (!from.length) return;
  forgetEdits();
  typedAt = -Infinity;
  notify("");
  to.push(state);
  become(from.pop());
  recalculate();
}

function askForEdit() {
  const { key, value, id } = edits[0];
  if (id === undefined || id !== visit.id) visit = { id, from: state, isRemembered: false };
  ask("edit", { ...visit.from, key, value });
}

function edit(key, value, id) {
  const last = edits.at(-1);
  if (edits.length > 1 && id !== undefined && last.id === id) edits.pop();
  edits.push({ key, value, id });
  document.body.classList.add("editing");
  if (edits.length === 1) askForEdit();
}

function showForm(shown) {
  inForm = state.text;
  form.showForm(shown, edits.length > 0);
  say(byId("idle"), shown?.idle ?? "");
  const labels = shown ? form.exampleLabels() : [];
  const count = labels.length === 1 ? "1 entry is still our example" : `${labels.length} entries are still our examples`;
  byId("examples").textContent = labels.length ? `${count}: ${labels.join("; ")}.` : "";
}

function edited(reply, { key }) {
  edits.shift();
  typedAt = -Infinity;
  // On the way to `0,02` the field held 0, which must not stay in the text.
  const next = reply.error ? visit.from : reply;
  const isChanged = next.text !== visit.from.text || next.notes !== visit.from.notes;
  if (isChanged && !visit.isRemembered) remember();
  if (!isChanged && visit.isRemembered) earlier.pop();
  visit.isRemembered = isChanged;
  const isAField = form.sayUnread(key, reply.error);
  notify(reply.notice ?? (isAField ? "" : reply.error));
  become(next);
  if (reply.error && isAField) stop();
  else if (reply.error) recalculate();
  else showForm(reply.form);
  if (edits.length) askForEdit();
  else document.body.classList.remove("editing");
}

function showProblems(problems, text) {
  const fixes = (each) => element("div", { className: "fixes" }, ...each.fixes.map((fix) => button(fix.title, () => {
    if (state.text === text) replace({ ...state, text: fix.text });
    if (each.key) form.focusOn(each.key);
    else area.focus();
  })));
  const line = (each) => button(`Line ${each.line}`, () => select(each));
  byId("problems").replaceChildren(...problems.map((each) => element(
    "li", { className: each.severity }, line(each), ` ${each.severity}: `, ...withCode(each.message), fixes(each),
  )));
  const errors = problems.filter((each) => each.severity === "error");
  form.showErrors(errors, (each) => [element("p", {}, ...withCode(each.message)), fixes(each)]);
  const place = (each) => (each.key ? button(form.labelOf(each.key), () => form.focusOn(each.key)) : line(each));
  byId("errors").replaceChildren(...errors.map((each) => element("li", { className: "error" }, "Go to: ", place(each))));
}

onReply({
  edit: edited,
  answers(reply, request) {
    // An edit that kept an example has changed the notes since, and drawn its own form.
    // A calculation that was given up leaves the form as it is, if that is of this text.
    if (request.notes === state.notes && !(reply.error && inForm === state.text)) {
      state.notes = reply.notes ?? state.notes;
      showForm(reply.form);
    }
    showProblems(reply.problems ?? [], request.text);
    paint(reply.colours ?? [], reply.problems ?? []);
    showAnswer(reply, request.text);
  },
  upload(reply, request) {
    notify(reply.error ?? `${reply.name} is uploaded. It lasts until you close this page.`);
    if (!reply.name) return;
    recalculate();
    edit(request.key, reply.name);
  },
  open(reply, request) {
    notify(reply.error ?? `${request.value} is opened.`);
    if (!reply.error) replace({ text: reply.text, notes: "" });
  },
});

function send(job, key, picker) {
  const [file] = picker.files;
  if (!file) return;
  if (file.size > Number(most)) return notify("That file is too large for the page. Use the `trialspec` command for it.");
  const reader = new FileReader();
  reader.onload = () => {
    ask(job, { key, value: file.name, text: reader.result.split(",")[1] ?? "" });
    picker.value = "";
  };
  reader.readAsDataURL(file);
}

function openLink({ hash }, notes) {
  try {
    if (!hash.startsWith("#trial=")) return;
    const text = decodeURIComponent(hash.slice("#trial=".length)).replace(/\r\n?/g, "\n");
    replace({ text, notes: notes ?? (history.state?.text === text ? history.state.notes : "") });
    document.querySelector("#pages [data-value=plan]").click();
  } catch {
    notify("This link is damaged, so it was not opened.", true);
  }
}

async function copy(text, done, otherwise) {
  notify(await navigator.clipboard?.writeText(text).then(() => true, () => false) ? done : otherwise);
}

form.listen({ edit, upload: (key, picker) => send("upload", key, picker) });
area.addEventListener("input", () => {
  forgetEdits();
  if (performance.now() - typedAt > REST_MS) remember();
  typedAt = performance.now();
  become({ ...state, text: area.value });
  recalculate();
});
byId("undo").onclick = () => travel(earlier, later);
byId("redo").onclick = () => travel(later, earlier);
// The browser's own history of a field knows nothing of the form's edits.
document.addEventListener("keydown", (event) => {
  const key = event.key?.toLowerCase();
  if (!(event.ctrlKey || event.metaKey) || event.altKey || !["z", "y"].includes(key)) return;
  event.preventDefault();
  event.stopPropagation();
  byId(key === "y" || event.shiftKey ? "redo" : "undo").click();
}, true);
byId("new").onclick = () => replace({ text: first, notes: examples });
byId("open").onclick = () => byId("opened").click();
byId("opened").onchange = ({ target }) => send("open", "", target);
byId("save").onclick = () => download("trial.trial", state.text);
byId("share").onclick = () => {
  saveInAddress();
  const holds = "It holds the specification, but not your uploads.";
  copy(location.href, `The link is copied. ${holds}`, `Copy the address of this page. ${holds}`);
};
byId("copy").onclick = () => {
  if (document.body.classList.contains("stale")) return;
  getSelection().selectAllChildren(byId("paragraph"));
  const caution = document.querySelector(".warnings li") ? " Read the warnings under it, which are not copied." : "";
  copy(byId("paragraph").textContent, `The paragraph is copied.${caution} ${byId("examples").textContent}`, "The paragraph is selected: copy it with your keyboard.");
};
for (const link of document.querySelectorAll(".worked")) {
  link.onclick = (event) => {
    event.preventDefault();
    // So that the browser's Back returns to the visitor's own trial.
    saveInAddress();
    history.pushState(null, "", link.hash);
    openLink(link, examples);
    scrollTo(0, 0);
    document.querySelector("#pages [data-value=plan]").focus();
  };
}
// The event still holds the link when the address has since been written.
window.onhashchange = ({ newURL }) => openLink(new URL(newURL));
disconnected.then(() => {
  document.body.classList.add("stale");
  notify("The server is gone or full. Your text is kept in the address: reload to go on.", true);
});
openLink(location);
earlier.length = 0;
become(state);
await Shiny.initializedPromise;
recalculate();
