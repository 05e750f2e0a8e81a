// The layout's cells. It is one stop for Tab, and the arrow keys move within it.
import { button, byId, element } from "./elements.js";

const MOVES = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };
let current = [0, 0];
let drawn = "";

const cellAt = ([row, period]) => byId("grid").querySelector(`[data-action="${row} ${period}"]`);

function move(event) {
  const step = MOVES[event.key];
  if (!step) return;
  event.preventDefault();
  cellAt([current[0] + step[0], current[1] + step[1]])?.focus();
}

export function showGrid(grid, edit) {
  if (drawn === (drawn = JSON.stringify(grid))) return;
  const holder = byId("grid");
  const focused = holder.contains(document.activeElement) && document.activeElement.dataset.action;
  if (!grid) return holder.replaceChildren();
  const acting = (label, action, className) => {
    const made = button(label, () => edit("grid", action), className);
    made.dataset.action = action;
    return made;
  };
  const cell = (name, row) => ({ says, shows, look }, period) => {
    const made = acting(shows, `${row} ${period}`, `cell ${look}`);
    made.ariaLabel = `${name}, period ${period + 1}: ${says}`;
    made.onfocus = () => {
      for (const other of holder.querySelectorAll(".cell")) other.tabIndex = other === made ? 0 : -1;
      current = [row, period];
    };
    return element("td", {}, Object.assign(made, { tabIndex: -1, disabled: !grid.is_editable, onkeydown: move }));
  };
  const periods = Math.max(...grid.rows.map((row) => row.cells.length));
  const numbers = Array.from({ length: periods }, (_, n) => element("th", { scope: "col" }, n + 1));
  const rows = grid.rows.map(({ name, cells }, row) => {
    const label = /^\d+$/.test(name) ? `sequence ${name}` : name;
    return element("tr", {}, element("th", { scope: "row" }, label), ...cells.map(cell(label, row)));
  });
  const table = element("table", {}, element("thead", {}, element("tr", {}, element("th", { scope: "col" }, "Period"), ...numbers)), element("tbody", {}, ...rows));
  const kinds = new Map([{ shows: "0", says: "control", look: "control" }, ...grid.rows.flatMap((row) => row.cells), { shows: ".", says: "not observed", look: "not" }].map((each) => [each.says, each]));
  const key = [...kinds.values()].map(({ says, shows, look }) => element("span", {}, element("span", { className: `key ${look}` }, shows), says));
  const sizing = ["Add sequence", "Remove sequence", "Add period", "Remove period"].map((label) => acting(label, label.toLowerCase(), "btn btn-sm btn-link"));
  const cells = element("div", { className: "cells", tabIndex: grid.is_editable ? -1 : 0 }, table);
  // A phone shows no scroll bar, and a cut wedge looks like another design.
  const cut = element("p", { hidden: true }, `Scroll sideways for all ${periods} periods.`);
  new ResizeObserver(() => { cut.hidden = cells.scrollWidth <= cells.clientWidth; }).observe(cells);
  holder.replaceChildren(
    cells,
    cut,
    element("p", { className: "hint" }, ...key, grid.is_editable ? element("span", {}, "Click a cell to change it.") : ""),
    element("div", { className: "buttons" }, ...(grid.is_editable ? sizing : [])),
  );
  (cellAt(current) ?? cellAt([0, 0])).tabIndex = 0;
  if (focused) holder.querySelector(`[data-action="${focused}"]`)?.focus();
}
