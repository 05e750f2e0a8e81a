// Draws the controls that the server finds in the text. A control that stays keeps its elements,
// so that the keyboard's place and what is being typed are not lost.
import { button, element, say, setOptions, withCode } from "./elements.js";
import { showGrid } from "./grid.js";

const TYPED = ["number", "values", "text"];
const rows = new Map();
let count = 0;
let handlers;

export function listen(given) {
  handlers = given;
  for (const toggle of document.querySelectorAll(".more")) {
    toggle.onclick = () => {
      const section = toggle.closest(".section");
      const first = section.querySelector(".extra :is(input, select)");
      toggle.ariaExpanded = String(section.classList.toggle("open"));
      for (const row of section.querySelectorAll(".touched")) row.classList.remove("touched");
      labelToggle(section);
      if (section.classList.contains("open")) first?.focus();
    };
  }
}

function labelToggle(section) {
  const toggle = section.querySelector(".more");
  toggle.hidden = !section.querySelector(".extra") && !section.classList.contains("open");
  toggle.textContent = section.classList.contains("open") ? "Fewer" : `More${toggle.dataset.about && `: ${toggle.dataset.about}`}`;
}

function inputFor({ key, kind }, row) {
  const edit = (value) => handlers.edit(key, value);
  if (kind === "cards") return element("div", { role: "radiogroup", className: "cards", onchange: ({ target }) => edit(target.value) });
  if (kind === "choice") return element("select", { className: "form-select form-select-sm", onchange: ({ target }) => edit(target.value) });
  if (kind === "button") return button("", () => edit(""), "btn btn-sm btn-outline-secondary");
  if (kind === "file") {
    const onchange = ({ target }) => handlers.upload(key, target);
    return element("input", { type: "file", accept: ".csv,.tsv,.txt,.xlsx", className: "form-control form-control-sm", onchange });
  }
  if (kind === "switch") {
    return element("input", { type: "checkbox", className: "form-check-input", onchange: ({ target }) => edit(target.checked ? row.control.options[1][0] : "") });
  }
  return element("input", {
    className: "form-control form-control-sm",
    autocomplete: "off",
    spellcheck: false,
    // All that is typed until the field is left is one edit.
    onfocus: () => { row.visit = ++count; },
    oninput: ({ target }) => {
      row.isTyped = true;
      handlers.edit(key, target.value, row.visit ??= ++count);
    },
    onblur: () => { row.visit = undefined; },
  });
}

function rowFor(control) {
  const id = `control-${++count}`;
  const row = element("div", { className: `row-of ${control.kind}${control.beside ? " unit" : ""}` });
  row.dataset.key = control.key;
  row.input = Object.assign(inputFor(control, row), { id });
  row.label = element(control.kind === "cards" ? "h2" : "label", { htmlFor: id, id: `${id}-label` });
  row.help = element("p", { className: "hint", id: `${id}-help` });
  row.fault = element("p", { className: "fault", id: `${id}-fault`, role: "alert" });
  row.problem = element("div", { className: "problem" });
  row.preview = element("div", { className: "preview" });
  row.mark = button("example", () => {
    handlers.edit(control.key, row.control.value);
    row.input.focus();
  }, "mark");
  // Typing the number again does the same, so the keyboard need not stop here. A list has no such way.
  if (TYPED.includes(control.kind)) row.mark.tabIndex = -1;
  row.mark.title = "This is only our example. Change it, or click to keep it.";
  row.input.setAttribute("aria-describedby", `${id}-help ${id}-fault ${id}-mark`);
  if (control.kind === "cards") row.input.setAttribute("aria-labelledby", row.label.id);
  row.said = element("span", { id: `${id}-mark`, className: "visually-hidden" });
  row.addEventListener("input", () => row.classList.add("touched"));
  const name = element("div", { className: "name" }, control.kind === "button" ? "" : row.label, row.mark, row.said);
  row.append(name, row.input, row.help, row.fault, row.problem, row.preview);
  return row;
}

function showCards(holder, { options, value }, isWaiting) {
  options.forEach(([own, label, isAllowed], place) => {
    const card = holder.children[place] ?? holder.appendChild(element("label", {}, element("input", { type: "radio", name: holder.id }), element("span")));
    Object.assign(card.firstChild, { value: own, disabled: !isAllowed });
    if (!isWaiting) card.firstChild.checked = own === value;
    card.lastChild.textContent = label;
  });
  while (holder.children[options.length]) holder.lastChild.remove();
}

function showPreview(row, preview, name) {
  if (row.shown === (row.shown = JSON.stringify([preview, name]))) return;
  row.preview.replaceChildren(...(name ? [element("p", {}, ...withCode(preview?.said ?? `\`${name}\` is not uploaded, or cannot be read.`))] : []));
  if (!preview) return;
  const head = element("tr", {}, element("th", { scope: "col" }, "Row"), ...preview.columns.map((letter) => element("th", { scope: "col" }, letter)));
  const body = preview.rows.map(({ number, cells, read }) => element(
    "tr", {}, element("th", { scope: "row" }, number), ...cells.map((text, n) => element("td", { className: read[n] ? "read" : "" }, text)),
  ));
  const table = element("table", {}, element("caption", {}, "Its first rows. The cells that were read are marked."), element("thead", {}, head), element("tbody", {}, ...body));
  row.preview.append(element("div", { className: "cells", tabIndex: 0 }, table));
}

// `isWaiting` while edits are on their way, whose controls are ahead of the text.
function update(row, control, form, isWaiting) {
  const { kind, value, options } = row.control = control;
  (kind === "button" ? row.input : row.label).textContent = control.label;
  say(row.help, value === "?" ? "This is what is found." : control.help);
  row.classList.toggle("extra", !control.is_in_view);
  row.classList.toggle("example", control.is_example);
  row.classList.toggle("unknown", value === "?");
  row.mark.hidden = !control.is_example;
  row.mark.ariaLabel = `Keep the example: ${value}`;
  row.said.textContent = control.is_example ? "This is only an example." : "";
  if (kind === "cards") showCards(row.input, control, isWaiting);
  else if (kind === "choice") setOptions(row.input, options, isWaiting && row.input.options.length ? row.input.value : value);
  else if (kind === "file") showPreview(row, form.previews[control.key], value);
  else if (kind === "switch" && !isWaiting) row.input.checked = Boolean(value);
  else if (TYPED.includes(kind)) {
    row.input.placeholder = control.default;
    const isAhead = row.isTyped && (isWaiting || row.fault.textContent || row.input === document.activeElement);
    if (!isAhead && row.input.value !== value) row.input.value = value;
  }
}

export function showForm(form, isWaiting) {
  document.body.classList.toggle("locked", !form);
  for (const each of document.querySelectorAll("#fields, #answer .section")) each.inert = !form;
  if (!form) return;
  const controls = form.controls.filter((each) => each.kind !== "cell");
  for (const [key, row] of rows) {
    if (controls.some((each) => each.key === key) || (row.isTyped && row.input === document.activeElement)) continue;
    sayUnread(key);
    row.remove();
    rows.delete(key);
  }
  for (const section of document.querySelectorAll(".section")) {
    const own = controls.filter((each) => each.section === section.dataset.section);
    const holder = section.querySelector(".controls");
    let last = null;
    for (const control of own) {
      if (!rows.has(control.key)) rows.set(control.key, rowFor(control));
      const row = rows.get(control.key);
      update(row, control, form, isWaiting);
      if (control.beside) {
        const field = rows.get(control.beside);
        if (row.parentNode !== field) field.input.after(row);
        continue;
      }
      // Moving an element takes the focus from it, so the others move around that one.
      const next = last ? last.nextSibling : holder.firstChild;
      if (row !== next && !row.contains(document.activeElement)) holder.insertBefore(row, next);
      last = row;
    }
    section.hidden = !own.length;
    labelToggle(section);
  }
  showGrid(form.grid, handlers.edit);
}

// No answer is shown while any field has such a message. It tells whether there is such a field.
export function sayUnread(key, message = "") {
  const row = rows.get(key);
  if (!row || !TYPED.includes(row.control.kind)) return false;
  say(row.fault, message);
  row.classList.toggle("unread", Boolean(message));
  row.input.ariaInvalid = message ? "true" : null;
  document.body.classList.toggle("withheld", Boolean(document.querySelector(".row-of.unread")));
  return true;
}

// A field keeps what was typed in it until the text is changed in some other way.
export function forgetTyping() {
  for (const [key, row] of rows) {
    if (!row.isTyped) continue;
    Object.assign(row, { isTyped: false, visit: undefined }).input.value = row.control.value;
    sayUnread(key);
  }
}

export function showErrors(errors, describe) {
  for (const [key, row] of rows) {
    const own = errors.filter((each) => each.key === key);
    row.problem.replaceChildren(...own.flatMap(describe));
    row.classList.toggle("wrong", own.length > 0);
    if (!row.classList.contains("unread")) row.input.ariaInvalid = own.length ? "true" : null;
  }
}

export const exampleLabels = () => [...document.querySelectorAll(".row-of.example")].map((row) => row.control.label);

export function focusOn(key) {
  rows.get(key)?.classList.add("touched");
  rows.get(key)?.input.focus();
}

export const labelOf = (key) => rows.get(key)?.control.label;
