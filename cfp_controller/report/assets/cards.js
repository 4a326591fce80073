// The pieces that panels are made of.

const key = (name, width = 36) =>
  svg("svg", { class: "key", width, height: 20, viewBox: `0 -10 ${width} 20`, "aria-hidden": true }, svg("use", { href: `#key-${name}` }));
const quiet = (text) => html("span", { class: "quiet" }, text);
const list = (items, attributes = {}) => html("ul", attributes, items.map((item) => html("li", {}, item)));
const partRow = (...content) => html("span", { class: "part" }, ...content);
const choice = (lightpath, ...content) =>
  html("button", { class: "choice", "data-lightpath": lightpath, "aria-pressed": false }, ...content);
const textButton = (kind, index, text) => html("button", { class: "text", [`data-${kind}`]: index }, text);
const chips = (kind, entries, attributes = {}) =>
  list(entries.map(([index, text]) => html("button", { [`data-${kind}`]: index }, text)), { class: "chips", ...attributes });

// Empty when a link has no length.
function lengthOf(arcs) {
  const lengths = arcs.map((arc) => links[arc >> 1].km);
  return lengths.includes(null) ? "" : `${Math.round(lengths.reduce((sum, km) => sum + km, 0)).toLocaleString("en")} km`;
}

const extent = (arcs) => [counted(arcs.length, "hop"), lengthOf(arcs)].filter(Boolean).join(" · ");

function lightpathTitle(i) {
  const { name, arcs, notes, circuits } = lightpaths[i];
  const ends = ` from ${nodes[tail(arcs[0])].name} to ${nodes[head(arcs.at(-1))].name}`;
  return html("span", {}, html("b", {}, name), ends, circuits && `, carrying ${circuits.join(", ")}`, notes.length > 0 && quiet(` (${notes.join(", ")})`));
}

const routeCard = (i) => choice(i, lightpathTitle(i), html("span", { class: "part quiet" }, chain(lightpaths[i].arcs)));

const regeneratorRow = ({ regenerators }) =>
  regenerators?.length > 0 && partRow(key("regenerator"), `regenerated at ${regenerators.map((node) => nodes[node].name).join(", ")}`);

const pathRows = (path) => [
  ...path.parts.map((part) => partRow(key(part[0]), html("span", {}, `${partName(part)}: `, quiet(chain(part[2]))))),
  regeneratorRow(path),
];

const workingPath = (i) => ({ parts: [["working", i, lightpaths[i].arcs]], regenerators: lightpaths[i].regenerators });

function measuredRow({ restored, ms, modelledMs }) {
  if (!restored) return partRow(html("b", { class: "bad" }, "✕ lost in the emulation"));
  const modelled = modelledMs === undefined ? "" : `; modelled outage: ${modelledMs.toFixed(1)} ms`;
  return partRow(quiet(`measured outage: ${ms?.toFixed(1) ?? "unknown"} ms${modelled}`));
}

// A list to choose from. Each entry is an index and its text.
function options(entries) {
  const sorted = [...entries].sort((a, b) => collator.compare(a[1], b[1]));
  return sorted.map(([value, text]) => html("option", { value }, text));
}
