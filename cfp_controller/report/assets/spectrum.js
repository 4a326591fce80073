// The spectrum chart: a row for each fibre, and frequency across. On the fixed grid a slot is a wavelength.

const flexible = plan.modes.length > 0;
const slotRange = (channel, slots) => (slots > 1 ? `${channel}-${channel + slots - 1}` : `${channel}`);
const thzAt = (slot) => +(plan.grid.firstThz + ((slot - 1) * plan.grid.spacingGhz) / 1000).toFixed(6);

// Several channels mean that the route changes from one to the next.
function spectrumText({ channels, slots = 1 }) {
  const text = `${!flexible ? "wavelength" : slots > 1 ? "slots" : "slot"} ${channels.map((channel) => slotRange(channel, slots)).join(", ")}`;
  if (!plan.grid) return text;
  return `${text} (${channels.map((channel) => thzAt(channel + (slots - 1) / 2)).join(", ")} THz, ${slots * plan.grid.spacingGhz} GHz wide)`;
}

// The block of an arc that takes this slot, if any does.
function blockAt(arc, slot) {
  const blocks = plan.spectrum[arc];
  let [low, high] = [0, blocks.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (blocks[middle].channel <= slot) low = middle + 1;
    else high = middle;
  }
  const block = blocks[low - 1];
  return block && slot < block.channel + block.slots ? block : null;
}

function fibreName(arc) {
  const { name, ends } = links[arc >> 1];
  const parallel = links.filter((link) => link.ends.every((end) => ends.includes(end))).length > 1;
  return chain([arc]) + (parallel ? ` (${name})` : "");
}

function blockText({ role, owner, users }) {
  if (users.length) return `spare for ${users.map((i) => lightpaths[i].name).join(", ")}`;
  if (role === "cycle") return `cycle ${cycles[owner].name}`;
  return `${role === "copy" ? "second copy of " : ""}${lightpathTitle(owner).textContent}`;
}

function sharersPanel({ arc, block }) {
  return [
    html("h2", {}, `${counted(block.users.length, "backup")} share this channel`),
    html("p", { class: "quiet" }, `${fibreName(arc)}, ${spectrumText({ ...block, channels: [block.channel] })}.`),
    block.role === "trail" && html("p", {}, "It is part of ", textButton("cycle", block.owner, `trail ${cycles[block.owner].name}`), "."),
    list(block.users.map(routeCard), { id: "found" }),
  ];
}

const outline = (blocks) => blocks.map(({ channel, slots }) => `M${channel - 1} .1h${slots}v.8h-${slots}z`).join("");
const highestSlot = Number(byId("fibres").dataset.slots);
const fibreRows = plan.spectrum.map((blocks, arc) => {
  const path = (kind, fits) => svg("path", { class: kind, d: outline(blocks.filter(fits)) });
  const shapes = [path("working", ({ role }) => role === "working"), path("spare", ({ role }) => role !== "working")];
  const strip = svg("svg", { viewBox: `0 0 ${highestSlot} 1`, preserveAspectRatio: "none" }, shapes, svg("path", { class: "chosen" }), svg("path", { class: "pointed" }));
  return html("div", { class: "fibre-row" }, html("span", { title: fibreName(arc) }, fibreName(arc)), strip);
});

// Round frequencies where the plan knows any, and else channel numbers.
function spectrumTicks() {
  const { firstThz = 1, spacingGhz = 1000 } = plan.grid ?? {};
  const perSlot = spacingGhz / 1000;
  const span = highestSlot * perSlot;
  const least = Math.max(plan.grid ? 0.025 : 1, span / Math.max(8, highestSlot / 40));
  const step = [1, 2, 5, 10].map((factor) => factor * 10 ** Math.floor(Math.log10(least))).find((each) => each >= least);
  const [low, ticks] = [firstThz - perSlot / 2, []];
  for (let i = Math.ceil(low / step - 1e-6); i * step < low + 0.98 * span; i++) {
    ticks.push(html("i", { style: `left:${(100 * (i * step - low)) / span}%` }, `${+(i * step).toFixed(3)}`));
  }
  return ticks;
}

filled(byId("ticks"), {}, spectrumTicks());
filled(byId("fibres"), {}, fibreRows);

function markInSpectrum(lightpath, cycle) {
  const isChosen = ({ role, owner, users }) =>
    role === spareRole ? owner === cycle || users.includes(lightpath) : users.length ? users.includes(lightpath) : owner === lightpath;
  fibreRows.forEach((row, arc) => {
    const [shape, d] = [row.querySelector(".chosen"), outline(plan.spectrum[arc].filter(isChosen))];
    if ((shape.getAttribute("d") ?? "") !== d) shape.setAttribute("d", d);
  });
}

// `open` gets the arc and the block that is clicked, or that Enter is pressed on.
function followSpectrum(open) {
  const spot = { arc: 0, slot: 0 };
  const pointAt = (arc, slot) => {
    fibreRows[spot.arc].querySelector(".pointed").removeAttribute("d");
    Object.assign(spot, { arc: Math.max(0, Math.min(fibreRows.length - 1, arc)), slot: Math.max(1, Math.min(highestSlot, slot)) });
    const block = blockAt(spot.arc, spot.slot);
    const { channel, slots } = block ?? { channel: spot.slot, slots: 1 };
    fibreRows[spot.arc].querySelector(".pointed").setAttribute("d", outline([{ channel, slots }]));
    byId("pointed").textContent = `${fibreName(spot.arc)}, ${spectrumText({ channels: [channel], slots })}: ${block ? blockText(block) : "free"}`;
    return block;
  };
  fibreRows.forEach(({ lastChild: strip }, arc) => {
    const pointed = ({ clientX }) => {
      const { left, width } = strip.getBoundingClientRect();
      return pointAt(arc, 1 + Math.floor((highestSlot * (clientX - left)) / width));
    };
    strip.addEventListener("pointermove", pointed);
    strip.addEventListener("click", (event) => pointed(event) && open(arc, pointed(event)));
  });
  byId("fibres").addEventListener("keydown", (event) => {
    const block = blockAt(spot.arc, spot.slot);
    const { channel, slots } = block ?? { channel: spot.slot, slots: 1 };
    const move = { ArrowUp: [-1, spot.slot], ArrowDown: [1, spot.slot], ArrowLeft: [0, channel - 1], ArrowRight: [0, channel + slots] }[event.key];
    if (move) {
      pointAt(spot.arc + move[0], move[1]);
      fibreRows[spot.arc].querySelector(".pointed").scrollIntoView({ block: "nearest", inline: "nearest" });
    } else if (event.key === "Enter" && block) open(spot.arc, block);
    else return;
    event.preventDefault();
  });
}
