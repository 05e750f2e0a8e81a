// The chart, drawn by plotly.js from the server's numbers.
import { byId, download, element, say, setOptions } from "./elements.js";

// Okabe and Ito's, which the colour-blind can tell apart. The planned line takes the first.
const COLOURS = ["#0072b2", "#009e73", "#d55e00", "#cc79a7", "#e69f00", "#56b4e9", "#6b5b95", "#555555"];
const DASHES = ["solid", "dot", "dash", "dashdot"];
const PICTURE = { width: 900, height: 540 };
const lists = [...document.querySelectorAll("#axes select")];
const holder = byId("chart");
let shown;
let loading;

export const chosenAxes = ["", "", ""];

export function onChoosing(redraw) {
  lists.forEach((list, place) => {
    list.onchange = () => {
      chosenAxes[place] = list.value;
      redraw();
    };
  });
}

// It is large, so the first answer does not wait for it.
const plotly = () => loading ??= new Promise((onload, onerror) => {
  document.head.append(element("script", { src: "plotly/plotly.min.js", onload, onerror }));
});

// plotly.js reads tags in its labels, and ours hold the user's names.
const plain = (text) => text.replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`);
const wrapped = (text, width) => plain(text).replace(new RegExp(`(.{${width},}?) `, "g"), "$1<br>");
const short = (value) => Number(value.toPrecision(4)).toLocaleString("en", { maximumSignificantDigits: 4 });

function figure({ x, series, titles, planned, target, is_a_share: isPower, is_whole: isWhole }, isNarrow) {
  const count = (value) => (Number.isInteger(value) ? value.toLocaleString("en") : short(value));
  const figured = (y) => (!isPower ? count(y) : y > 0.9995 ? "over 99.9%" : `${(100 * y).toFixed(1)}%`);
  const said = (at, y, line) => [`<b>${plain(titles[0])}: ${figured(y)}</b>`, `${plain(titles[1])}: ${count(at)}`, line].filter(Boolean).join("<br>");
  const order = [...series].sort((a, b) => b.is_planned - a.is_planned);
  const lines = series.map((each) => {
    const place = order.indexOf(each);
    return {
      x, y: each.y, name: each.name, showlegend: Boolean(each.name), hoverinfo: "text",
      mode: x.length <= 15 ? "lines+markers" : "lines",
      hovertext: each.y.map((y, n) => (y === null ? "" : said(x[n], y, each.name && `${plain(titles[2])}: ${each.name}`))),
      line: { color: COLOURS[place % COLOURS.length], dash: DASHES[place % DASHES.length], width: each.is_planned ? 3 : 2 },
    };
  });
  const ring = {
    x: [planned[0]], y: [planned[1]], mode: "markers", showlegend: false, hoverinfo: "text", cliponaxis: false,
    hovertext: [said(...planned, "As planned")], marker: { size: 12, color: "#fff", line: { color: "#111", width: 2.5 } },
  };
  const axis = (title, width, whole, values) => ({
    title: { text: wrapped(title, width), standoff: 8, font: { size: 13 } }, automargin: true, fixedrange: true, gridcolor: "#e9edf1", zeroline: false,
    ...(whole && Math.max(...values) - Math.min(...values) < 6 ? { dtick: 1 } : {}),
  });
  const aim = { type: "line", opacity: 1, xref: "paper", x0: 0, x1: 1, y0: target, y1: target, line: { color: "#344054", width: 1 } };
  const layout = {
    font: { family: getComputedStyle(holder).fontFamily, size: 13, color: "#1d2939" },
    margin: { l: 10, r: 12, t: 16, b: 10 },
    hovermode: "closest", hoverdistance: 40, dragmode: false, hoverlabel: { bgcolor: "#fff", font: { color: "#1d2939" }, align: "left" },
    legend: { orientation: "h", y: 1.02, yanchor: "bottom", x: 0, title: { text: `${wrapped(titles[2], 40)}\u2003`, font: { size: 13 }, side: isNarrow ? "top" : "left" } },
    xaxis: axis(titles[1], isNarrow ? 34 : 60, isWhole[1], x),
    yaxis: { ...axis(titles[0], 26, isWhole[0], [0, ...series.flatMap((each) => each.y)]), ...(isPower ? { range: [0, 1.02], tickformat: ".0%" } : { rangemode: "tozero" }) },
    shapes: target ? [{ ...aim, label: { text: `Target ${isPower ? `${short(100 * target)}%` : short(target)}`, textposition: "end", yanchor: isPower ? "top" : "bottom", font: { size: 12, color: "#475467" } } }] : [],
  };
  return { data: [...lines, ring], layout };
}

async function draw() {
  await plotly();
  if (!shown || !holder.offsetWidth) return;
  const { data, layout } = figure(shown, holder.offsetWidth < 480);
  await Plotly.react(holder, data, { ...layout, width: holder.offsetWidth, height: holder.offsetHeight }, { displayModeBar: false });
}

export async function showChart(reply) {
  shown = reply.error ? undefined : reply;
  holder.hidden = !shown;
  say(byId("caption"), reply.error ?? reply.caption);
  if (shown) {
    lists.forEach((list, place) => setOptions(list, reply.options[place], reply.choices[place]));
    holder.ariaLabel = `${reply.titles[0]} against ${reply.titles[1]}. Save data gives its numbers.`;
  }
  await draw();
}

async function picture() {
  const { data, layout } = figure(shown, false);
  // The caption says what was calculated, so it goes wherever the picture does.
  const text = wrapped(shown.caption, 115);
  layout.annotations = [{ text, xref: "paper", yref: "paper", x: 0, y: 0, xanchor: "left", yanchor: "top", yshift: -54, align: "left", showarrow: false }];
  layout.margin.b = 64 + 18 * text.split("<br>").length;
  const address = await Plotly.toImage({ data, layout }, { format: "svg", ...PICTURE });
  return [address, decodeURIComponent(address.slice(address.indexOf(",") + 1))];
}

// plotly.js makes its own PNG through a blob's address, which the page's policy forbids.
async function savePng() {
  const image = element("img", { src: (await picture())[0] });
  await image.decode();
  const canvas = element("canvas", { width: 2 * PICTURE.width, height: 2 * PICTURE.height });
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  canvas.toBlob((blob) => download("chart.png", blob));
}

byId("save-csv").onclick = () => shown && download("chart.csv", shown.csv);
byId("save-svg").onclick = async () => shown && download("chart.svg", (await picture())[1]);
byId("save-png").onclick = () => shown && savePng();
new ResizeObserver(() => shown && draw()).observe(holder);
