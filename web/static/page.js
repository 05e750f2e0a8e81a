// The text is the one source of truth. A reply that was made for another text is never applied.
"use strict";

const byId = (id) => document.getElementById(id);
const editor = byId("text");
const PAUSE_MS = 60;
const earlier = [];
const asked = {};
let edits = [];
let count = 0;
let timer;

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function ask(job, more = {}) {
  if (!Shiny.shinyapp?.isConnected()) return;
  asked[job] = { job, id: String(++count), text: editor.value, ...more };
  Shiny.setInputValue("request", asked[job], { priority: "event" });
}

function numberLines(problems = []) {
  const worst = (line) => problems.filter((each) => each.line === line).map((each) => each.severity).sort()[0];
  const lines = editor.value.split("\n").slice(0, 2000);
  byId("gutter").replaceChildren(...lines.map((_, n) => element("div", { className: worst(n + 1) ?? "" }, n + 1)));
  byId("gutter").scrollTop = editor.scrollTop;
}

function changed() {
  document.body.classList.add("stale");
  numberLines();
  stop();
  for (const id of ["aside", "check"]) byId(id).replaceChildren();
  byId("figures").classList.add("old");
  delete asked.answers;
  clearTimeout(timer);
  timer = setTimeout(() => {
    ask("answers");
    // The address holds the text, so a reload loses nothing. Browsers never send this part.
    history.replaceState(null, "", `#trial=${encodeURIComponent(editor.value.toWellFormed())}`);
  }, PAUSE_MS);
}

function write(text) {
  if (text === editor.value) return;
  earlier.push(editor.value);
  editor.value = text;
  byId("undo").disabled = false;
  changed();
}

function edit(key, value, before) {
  edits = [...edits.filter((each, n) => n === 0 || each.key !== key), { key, value, before }];
  if (edits.length === 1) ask("edit", edits[0]);
}

// No answer is shown while any field has such a message.
function sayUnread(input, message = "") {
  input.nextSibling.textContent = message;
  if (message) input.setAttribute("aria-invalid", "true");
  else input.removeAttribute("aria-invalid");
  document.body.classList.toggle("unread", Boolean(document.querySelector("#fields [aria-invalid]")));
}

// A field keeps what was typed in it, and its number `before` that, until something else changes the text.
function forgetTyping() {
  for (const input of document.querySelectorAll("#fields [data-before]")) {
    delete input.dataset.before;
    input.value = input.dataset.value;
    sayUnread(input);
  }
}

// Edits that were meant for the old text must not reach one that replaces it.
function forgetEdits() {
  edits = [];
  delete asked.edit;
  forgetTyping();
}

function select({ line, column, length }) {
  const start = editor.value.split("\n").slice(0, line - 1).join("\n").length + (line > 1) + column - 1;
  editor.focus();
  editor.setSelectionRange(start, start + length);
}

function showProblems(problems, text) {
  const button = (label, onclick) => element("button", { type: "button", onclick }, label);
  const fix = (found) => button(found.title, () => {
    if (editor.value === text) {
      forgetTyping();
      write(found.text);
    }
    editor.focus();
  });
  byId("problems").replaceChildren(...problems.map((each) => element(
    "li", { className: each.severity },
    button(`Line ${each.line}`, () => select(each)), ` ${each.severity}: ${each.message}`,
    element("div", { className: "fixes" }, ...each.fixes.map(fix)),
  )));
  numberLines(problems);
}

function fieldRow(key) {
  const input = element("input", {
    onfocus: () => { if (!input.hasAttribute("aria-invalid") && !edits.length) delete input.dataset.before; },
    oninput: () => edit(key, input.value, input.dataset.before ??= input.dataset.value),
  });
  return element("label", {}, element("span"), input, element("small", { role: "alert" }));
}

// Fields that stay keep their elements, so that the keyboard's place is not lost.
function showFields(fields) {
  const holder = byId("fields");
  const rows = new Map([...holder.children].map((row) => [row.dataset.key, row]));
  for (const [key, row] of rows) {
    if (fields.some((each) => each.key === key)) continue;
    row.remove();
    sayUnread(row.children[1]);
  }
  fields.forEach(({ key, label, help, value }, place) => {
    const row = rows.get(key) ?? fieldRow(key);
    const [name, input] = row.children;
    Object.assign(row, { title: help }).dataset.key = key;
    name.textContent = label;
    input.dataset.value = value;
    if (!("before" in input.dataset) && input.value !== value) input.value = value;
    if (holder.children[place] !== row) holder.insertBefore(row, holder.children[place] ?? null);
  });
}

function download(name, content) {
  const link = element("a", { download: name, href: URL.createObjectURL(new Blob([content])) });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 10000);
}

function setRunning(isRunning) {
  const hadFocus = document.activeElement === byId("stop");
  byId("running").hidden = !isRunning;
  byId("progress").removeAttribute("value");
  if (hadFocus) byId("simulate").focus();
}

function stop() {
  if (byId("running").hidden) return;
  for (const button of document.querySelectorAll("[data-job]")) delete asked[button.dataset.job];
  ask("stop");
  setRunning(false);
}

// They stand both under the headline and under the paragraph.
function addWarnings(warnings) {
  for (const list of document.querySelectorAll(".warnings")) list.append(...warnings.map((each) => element("li", {}, each)));
}

// The server has escaped all text in the `html` and `details` of its replies.
function showAnswer(reply) {
  const texts = {
    power: reply.power ?? "No answer yet",
    solved: reply.solved ?? reply.error ?? "See the errors under the specification.",
    check: reply.check ?? "",
    paragraph: reply.paragraph ?? "",
  };
  // Text that is written again would lose the reader's selection.
  for (const [id, text] of Object.entries(texts)) if (byId(id).textContent !== text) byId(id).textContent = text;
  byId("details").innerHTML = reply.details ?? "";
  for (const list of document.querySelectorAll(".warnings")) list.replaceChildren();
  addWarnings(reply.warnings ?? []);
}

const replies = {
  answers(reply, request) {
    document.body.classList.remove("stale");
    showProblems(reply.problems ?? [], request.text);
    if (reply.fields) showFields(reply.fields);
    for (const [kind, name] of Object.entries(edits.length ? {} : reply.chosen ?? {})) {
      byId(kind).value = name;
      if (byId(kind).selectedIndex < 0) byId(kind).value = "";
    }
    byId("sampling-row").hidden = ["parallel", "individual"].includes(byId("design").value);
    showAnswer(reply);
    if (reply.power) byId("check").textContent = "Checking the formula...";
    else byId("figures").replaceChildren();
  },
  figures(reply) {
    byId("figures").classList.remove("old");
    if (reply.error) byId("figures").textContent = reply.error;
    else byId("figures").innerHTML = reply.html;
  },
  check(reply) {
    byId("check").replaceChildren();
    if (reply.error) addWarnings([`The formula was not checked. ${reply.error}`]);
    else showAnswer(reply);
  },
  edit(reply, request) {
    // If the text has changed meanwhile, the same edit is asked for again.
    if (request.text === editor.value) {
      edits.shift();
      const row = [...byId("fields").children].find((each) => each.dataset.key === request.key);
      if (row && "before" in row.children[1].dataset) sayUnread(row.children[1], reply.error);
      if (reply.error) stop();
      write(reply.text ?? editor.value);
    }
    if (edits.length) ask("edit", edits[0]);
  },
  upload(reply, request) {
    byId("notice").textContent = reply.error ?? `${reply.name} is uploaded. It lasts until you close this page.`;
    if (reply.name) edit(request.key, reply.name);
    changed();
  },
};

function slowReply(reply) {
  if ("progress" in reply) {
    byId("progress").value = reply.progress;
    return;
  }
  setRunning(false);
  if (reply.content) download(reply.name, Uint8Array.from(atob(reply.content), (letter) => letter.charCodeAt(0)));
  if (reply.error) byId("aside").textContent = reply.error;
  else byId("aside").innerHTML = reply.html;
}

Shiny.addCustomMessageHandler("reply", (reply) => {
  const request = asked[["figures", "check"].includes(reply.job) ? "answers" : reply.job];
  if (request?.id === reply.id) (replies[reply.job] ?? slowReply)(reply, request);
});

function upload({ target }) {
  const [file] = target.files;
  if (!file) return;
  if (file.size > Number(byId("uploads").dataset.most)) {
    byId("notice").textContent = "That file is too large for the page. Use the trialspec command for it.";
    return;
  }
  const reader = new FileReader();
  reader.onload = () => {
    ask("upload", { key: target.id, value: file.name, text: reader.result.split(",")[1] ?? "" });
    target.value = "";
  };
  reader.readAsDataURL(file);
}

function openLink({ hash }) {
  try {
    if (!hash.startsWith("#trial=")) return;
    const text = decodeURIComponent(hash.slice("#trial=".length));
    forgetEdits();
    write(text);
  } catch {
    byId("notice").textContent = "This link is damaged, so it was not opened.";
  }
}

editor.oninput = () => {
  forgetTyping();
  changed();
};
editor.onscroll = () => { byId("gutter").scrollTop = editor.scrollTop; };
for (const other of document.querySelectorAll(".choice, .upload")) other.oninput = forgetTyping;
for (const list of document.querySelectorAll(".choice")) list.onchange = () => edit(list.id, list.value);
for (const picker of document.querySelectorAll(".upload")) picker.onchange = upload;
for (const button of document.querySelectorAll("[data-job]")) {
  button.onclick = () => {
    if (!byId("running").hidden) return;
    byId("aside").replaceChildren();
    setRunning(true);
    ask(button.dataset.job, { value: button.id });
  };
}
byId("stop").onclick = stop;
byId("undo").disabled = true;
byId("undo").onclick = () => {
  // What was typed since stays one step of Undo away.
  const text = earlier.pop();
  forgetEdits();
  earlier.unshift(editor.value);
  editor.value = text;
  changed();
};
byId("save").onclick = () => download("trial.trial", editor.value);
byId("share").onclick = async () => {
  const copied = await navigator.clipboard?.writeText(location.href).then(() => true, () => false);
  byId("notice").textContent = `${copied ? "The link is copied" : "Copy the address of this page"}. It holds the specification, but not your uploads.`;
};
// The event still holds the link when `changed` has since written the address.
window.onhashchange = ({ newURL }) => openLink(new URL(newURL));
$(document).on("shiny:sessioninitialized", changed);
$(document).on("shiny:disconnected", () => {
  document.body.classList.add("stale");
  byId("notice").textContent = "The server is gone or full. Your text is kept in the address: reload to go on.";
});
openLink(location);
numberLines();
