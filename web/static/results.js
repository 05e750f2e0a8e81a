// The answer and its panels. There is one answer at a time: the formula's, or else a simulation's.
// The server has escaped all text in the `html`, `scenarios` and `details` of its replies.
import { chosenAxes, onChoosing, showChart } from "./chart.js";
import { byId, download, element, withCode } from "./elements.js";
import { ask, forget, onReply } from "./server.js";

const PANELS = ["chart", "what_if", "compare", "assumptions"];
const SLOW = [...new Set([...document.querySelectorAll("[data-job]")].map((each) => each.dataset.job))];
const CHECK_AFTER_MS = 400;
// The text that has an answer, the formula's answer to it, and a plan by simulation if there is one.
let text;
let calculated;
let plan;
let checking;
// A button that was pressed before the answer came.
let pressed;
const drawn = new Set();

const about = (more) => ({ text, method: plan ? "simulation" : "formula", ...more });

function write(id, words) {
  // Text that is written again would lose the reader's selection.
  if (byId(id).textContent !== words) byId(id).textContent = words;
}

function show(answer) {
  write("power", answer.power);
  write("solved", answer.solved);
  write("check", answer.check ?? "");
  write("paragraph", answer.paragraph ?? "");
  byId("details").innerHTML = answer.details ?? "";
  // They stand both under the headline and under the paragraph.
  for (const list of document.querySelectorAll(".warnings")) {
    list.replaceChildren(...(answer.warnings ?? []).map((each) => element("li", {}, ...withCode(each))));
  }
  const count = answer.warnings?.length ?? 0;
  Object.assign(byId("cautions"), { hidden: !count, textContent: `Read ${count === 1 ? "1 warning" : `${count} warnings`}` });
  const hadFocus = [byId("simulate"), byId("formula")].includes(document.activeElement);
  document.body.classList.toggle("simulated", Boolean(plan));
  byId("simulate").hidden = Boolean(plan);
  byId("formula").hidden = !plan;
  byId("what-if-simulated").hidden = !plan;
  if (hadFocus) byId(plan ? "formula" : "simulate").focus();
}

function askForPanel() {
  const panel = document.querySelector("#panels .active").dataset.value;
  if (text === undefined || drawn.has(panel)) return;
  drawn.add(panel);
  ask(panel, about({ value: JSON.stringify(chosenAxes), key: JSON.stringify(plan ?? null) }));
}

function outdatePanels() {
  forget(...PANELS);
  drawn.clear();
  for (const id of ["figures", "what_if", "scenarios", "compare", "assumptions"]) byId(id).classList.add("old");
}

function setRunning(isRunning) {
  const hadFocus = document.activeElement === byId("stop");
  byId("running").hidden = !isRunning;
  byId("progress").removeAttribute("value");
  if (hadFocus) byId(plan ? "formula" : "simulate").focus();
}

export function stop() {
  if (byId("running").hidden) return;
  forget(...SLOW);
  ask("stop");
  setRunning(false);
}

// The text has changed, and what is shown is of the one before.
export function outdate() {
  document.body.classList.add("stale");
  text = plan = pressed = undefined;
  stop();
  clearTimeout(checking);
  forget("check");
  outdatePanels();
  for (const id of ["aside", "check"]) byId(id).replaceChildren();
}

export function showAnswer(reply, of) {
  document.body.classList.remove("stale");
  document.body.classList.toggle("unanswered", !reply.power);
  if (!reply.power) return show({ power: "No answer yet", solved: reply.error ?? reply.problems.find((each) => each.severity === "error").message.replaceAll("`", "") });
  text = of;
  show(calculated = { ...reply, check: "Checking the formula by simulation..." });
  askForPanel();
  checking = setTimeout(() => ask("check", { text }), CHECK_AFTER_MS);
  pressed?.click();
}

function fill(id, reply, part = "html") {
  byId(id).classList.remove("old");
  if (reply.error) byId(id).replaceChildren(...withCode(part === "html" ? reply.error : ""));
  else byId(id).innerHTML = reply[part];
}

function finished(reply) {
  setRunning(false);
  if (reply.content) download(reply.name, Uint8Array.from(atob(reply.content), (letter) => letter.charCodeAt(0)));
  fill("aside", reply);
  const hasExamples = byId("examples").textContent;
  if (reply.content && hasExamples) byId("aside").append(element("p", {}, "It rests on our examples, and does not say so."));
}

function follow(simulated) {
  plan = simulated?.plan;
  stop();
  byId("aside").replaceChildren();
  show(simulated ?? calculated);
  outdatePanels();
  askForPanel();
}

onReply({
  ...Object.fromEntries(SLOW.map((job) => [job, finished])),
  progress(reply) { byId("progress").value = reply.progress; },
  check(reply) {
    const unchecked = { ...calculated, check: "", warnings: [...calculated.warnings, `The formula was not checked. ${reply.error}`] };
    calculated = reply.error ? unchecked : reply;
    if (!plan) show(calculated);
  },
  async chart(reply) {
    await showChart(reply);
    byId("figures").classList.toggle("old", !drawn.has("chart"));
  },
  what_if(reply) {
    fill("what_if", reply);
    fill("scenarios", reply, "scenarios");
    byId("save-scenarios").hidden = !reply.varies;
  },
  compare(reply) {
    fill("compare", reply);
    for (const each of byId("compare").querySelectorAll("td, p")) each.replaceChildren(...withCode(each.textContent));
  },
  assumptions: (reply) => fill("assumptions", reply),
  simulate(reply) {
    if (reply.error) return finished(reply);
    setRunning(false);
    follow(reply);
  },
  simulated_what_if(reply) {
    setRunning(false);
    fill("what_if", reply);
  },
});

for (const each of document.querySelectorAll("[data-job]")) {
  each.onclick = () => {
    if (!byId("running").hidden) return;
    if (text === undefined) return void (pressed = each);
    byId("aside").replaceChildren();
    setRunning(true);
    byId("running").scrollIntoView({ block: "nearest" });
    ask(each.dataset.job, about({ value: each.id }));
  };
}
byId("stop").onclick = stop;
byId("cautions").onclick = () => document.querySelector(".warnings").scrollIntoView();
byId("formula").onclick = () => follow();
byId("panels").addEventListener("shown.bs.tab", askForPanel);
onChoosing(() => {
  drawn.delete("chart");
  byId("figures").classList.add("old");
  askForPanel();
});
