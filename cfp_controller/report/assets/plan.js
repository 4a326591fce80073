// The plan (see map_data.py), and small helpers. Names enter the page only as text nodes.
"use strict";

const byId = (id) => document.getElementById(id);
const plan = JSON.parse(byId("data").textContent);
const { nodes, links, risks, cycles, lightpaths, pens, spareRole } = plan;
const capitalised = (word) => word[0].toUpperCase() + word.slice(1);

const tail = (arc) => links[arc >> 1].ends[arc & 1];
const head = (arc) => tail(arc ^ 1);
const nodesOf = (arcs) => [tail(arcs[0]), ...arcs.map(head)];
const chain = (arcs) => nodesOf(arcs).map((node) => nodes[node].name).join(" → ");
const ownerOf = ([role, owner]) => (["cycle", "trail"].includes(role) ? cycles : lightpaths)[owner];
const partName = (part) => pens[part[0]].label.split("{}").join(ownerOf(part).name);
const collator = new Intl.Collator("en", { numeric: true });
const counted = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  for (const child of children.flat()) if (child) element.append(child);
  return element;
}

const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS(byId("map").namespaceURI, tag), attributes, children);
