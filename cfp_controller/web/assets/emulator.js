// Cuts and repairs by a click. Only the emulator's server offers them (see emulation/live.py).

let emulator = null;
let ordering = false;
let ordersDone = 0;
let refusal = "";

const SUBJECTS = { links, risks, nodes };

function isDown(kind, i) {
  if (kind === "risks") return risks[i].links.every((link) => isDown("links", link));
  return emulator.down[kind].includes(SUBJECTS[kind][i].id);
}

const measuredOutage = (i) => emulator?.measured?.outages.find(([name]) => name === lightpaths[i].name)?.[1];

async function askEmulator(order) {
  const request = order && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(order) };
  const before = ordersDone;
  const answer = await fetch("emulator", request);
  if (!answer.ok) throw new Error(await answer.text());
  const state = await answer.json();
  if (ordersDone === before) emulator = state; // Else an order has overtaken this answer.
  if (order) ordersDone += 1;
}

// Fails what is up, and repairs what is down.
async function toggle(kind, i) {
  if (ordering) return;
  [ordering, refusal] = [true, ""];
  document.body.classList.add("working-on-it");
  try {
    await askEmulator({ action: isDown(kind, i) ? "repair" : "fail", kind, id: SUBJECTS[kind][i].id });
  } catch (error) {
    refusal = error.message;
  }
  ordering = false;
  document.body.classList.remove("working-on-it");
  choose(null);
}

function emulatorButton(kind, i) {
  if (!emulator) return null;
  const words = { links: ["Cut this link", "Repair this link"], nodes: ["Take its power", "Give its power back"] }[kind];
  const button = html("button", { id: "toggle" }, words[+isDown(kind, i)]);
  button.addEventListener("click", () => toggle(kind, i));
  return html("p", {}, button);
}

function measuredBox() {
  if (refusal) return html("p", { id: "refusal", class: "bad" }, `The emulator: ${refusal}`);
  if (!emulator?.measured) return null;
  const { kind, name, flows, lost, worstMs, worstModelledMs, misdelivered, disturbed, steps } = emulator.measured;
  const outage = (ms, source) => ms !== null && html("span", {}, html("b", {}, `${ms.toFixed(1)} ms`), ` ${source} `);
  return html("section", { id: "measured" },
    html("h3", {}, `Worst outage: ${{ links: "link", risks: "risk group", nodes: "node" }[kind]} `, html("span", { style: "text-transform:none" }, name)),
    worstMs !== null && html("p", { class: "outage" }, outage(worstMs, "measured"), outage(worstModelledMs, "modelled")),
    html("p", { class: lost || misdelivered ? "bad" : "quiet" },
      `${flows - lost} of ${counted(flows, "flow")} restored, ${counted(misdelivered, "frame")} misdelivered`,
      disturbed > 0 && `, ${counted(disturbed, "other flow")} disturbed`,
      emulator.propagation ? "." : ". Light takes no time in this emulation."),
    steps.length > 0 && html("details", { id: "timeline", open: "" }, html("summary", {}, "Timeline"), timeline(emulator.measured)));
}
