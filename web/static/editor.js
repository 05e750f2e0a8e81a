// Shiny's code editor. The server colours it with the language's own lexer, and marks its problems.
import { byId, element } from "./elements.js";

await customElements.whenDefined("bslib-code-editor");
const editor = await byId("editor").initPromise;
export const area = Object.assign(editor.textarea, { id: "text" });
area.setAttribute("aria-describedby", "problems");
// Tab must leave the editor, and nothing is to be typed for the user.
delete editor.keyCommandMap.Tab;
for (const key of Object.keys(editor.inputCommandMap)) delete editor.inputCommandMap[key];

export function setText(text) {
  if (text !== area.value) editor.setOptions({ value: text });
}

// The server counts characters, where a string counts halves of some.
const lengthOf = (line, characters) => [...line].slice(0, characters).join("").length;

export function select({ line, column, length }) {
  const lines = area.value.split("\n");
  const start = lines.slice(0, line - 1).join("\n").length + (line > 1);
  area.focus();
  area.setSelectionRange(start + lengthOf(lines[line - 1], column - 1), start + lengthOf(lines[line - 1], column - 1 + length));
}

export function paint(colours, problems) {
  if (!colours.length) return;
  const lines = area.value.split("\n").map((line) => [...line]);
  const classes = lines.map((line) => line.map(() => ""));
  const mark = (line, column, length, name) => {
    const own = classes[line - 1] ?? [];
    for (let n = column - 1; n < Math.min(column - 1 + length, own.length); n++) own[n] += ` ${name}`;
  };
  for (const [line, column, length, kind] of colours) mark(line, column, length, `is-${kind}`);
  for (const each of problems) mark(each.line, each.column, each.length, `has-${each.severity}`);
  lines.forEach((letters, n) => {
    const runs = [];
    letters.forEach((letter, at) => {
      if (!at || classes[n][at] !== classes[n][at - 1]) runs.push(element("span", { className: classes[n][at] }));
      runs.at(-1).textContent += letter;
    });
    const row = editor.lines[n + 1];
    row.replaceChildren(...runs, "\n");
    row.dataset.problem = problems.filter((each) => each.line === n + 1).map((each) => each.severity).sort()[0] ?? "";
  });
}
