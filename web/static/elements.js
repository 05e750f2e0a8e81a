// What every part of the page builds with. Text is only ever put in as text.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export const button = (label, onclick, className = "") => element("button", { type: "button", onclick, className }, label);

// Our messages quote the language between backticks.
export const withCode = (text) => text.split("`").map((part, n) => (n % 2 ? element("code", {}, part) : part));

// Text that is written again would lose the reader's selection, and be read aloud again.
export function say(node, text) {
  if (node.dataset.says === text) return;
  node.dataset.says = text;
  node.replaceChildren(...withCode(text));
}

export function setOptions(select, options, value) {
  const signature = JSON.stringify(options);
  if (select.dataset.options !== signature) {
    select.dataset.options = signature;
    select.replaceChildren(...options.map(([own, label, isAllowed = true]) => element("option", { value: own, disabled: !isAllowed }, label)));
  }
  if (value !== undefined && select.value !== value) select.value = value;
}

export function download(name, content) {
  const link = element("a", { download: name, href: URL.createObjectURL(new Blob([content])) });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 10000);
}
