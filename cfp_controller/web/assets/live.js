// Keeps the live map in step with the controller, and shows what is chosen in it.

const PANELS = { link: linkPanel, risk: riskPanel, node: nodePanel, lightpath: lightpathPanel };
const CHOOSABLE = { link: links, risk: risks, node: nodes, lightpath: lightpaths };
const SILENCE_MS = 9000; // The controller answers within five seconds, even with nothing new.

// The kind of what is chosen, and its name, which outlasts a change of plan. Null for the overview.
let chosen = null;

function chosenIndex(kind) {
  const found = chosen?.kind === kind ? CHOOSABLE[kind].findIndex(({ name }) => name === chosen.name) : -1;
  return found < 0 ? null : found;
}

function currentScene() {
  const path = chosenIndex("lightpath");
  const down = [...links.keys()].filter((link) => now.links[link].state === "down");
  const dead = [...nodes.keys()].filter(isDead);
  const base = { ...EMPTY_SCENE, down, dead, node: chosenIndex("node") };
  if (path === null) {
    const switched = inState("protected");
    const weight = switched.length <= plan.few ? "bold" : "fine";
    return { ...base, lines: switched.flatMap((i) => (statusOf(i).parts ?? []).map(([role, , arcs]) => line(role, arcs, weight))) };
  }
  const [status, { arcs, name }] = [statusOf(path), lightpaths[path]];
  const detour = (status.parts ?? []).map((part) => line(part[0], part[2], "bold", partName(part)));
  const working = status.state === "working";
  const lines = [...detour, line("working", arcs, working ? "bold" : "pale", working ? name : "")];
  const involved = new Set(status.parts ? boldNodes(lines) : nodesOf(arcs));
  return { ...base, lines, involved, regenerators: (working ? lightpaths[path] : status).regenerators ?? [] };
}

function relabel(shape, label) {
  shape.setAttribute("aria-label", label);
  shape.querySelector("title").textContent = label;
}

function markStates() {
  const path = chosenIndex("lightpath");
  const critical = new Set((path === null ? exposed() : [path]).flatMap((i) => statusOf(i).exposedTo?.links ?? []));
  const stressed = risks[chosenIndex("risk")]?.links ?? [chosenIndex("link")];
  const action = (kind, i) => (isDown(kind, i) ? "Repair" : "Cut");
  linkShapes.forEach((shape, i) => {
    shape.setAttribute("class", `link is-${now.links[i].state}`);
    shape.classList.toggle("is-kept-off", now.links[i].keptOff);
    shape.classList.toggle("is-critical", critical.has(i));
    shape.classList.toggle("is-chosen", stressed.includes(i));
    relabel(shape, `${emulator ? `${action("links", i)} link` : "Link"} ${links[i].name}`);
  });
  riskShapes.forEach((shape, i) => relabel(shape, `${emulator ? `${action("risks", i)} risk` : "Risk"} group ${risks[i].name}`));
  nodeShapes.forEach((shape, i) => {
    shape.classList.toggle("is-dead", isDead(i));
    shape.classList.toggle("is-ailing", !isDead(i) && (agentOf(i)?.state ?? "ready") !== "ready");
  });
  for (const entry of document.querySelectorAll("[data-explains]")) entry.hidden = !map.querySelector(`.${entry.dataset.explains}`);
}

function drawCounts() {
  const show = (name, text, tone) => filled(byId(`count-${name}`), { class: tone || "" }, []).replaceChildren(text);
  for (const [state, tone] of Object.entries({ working: "", protected: "warn", lost: "bad", unknown: "warn" })) {
    const count = inState(state).length;
    show(state, count.toLocaleString("en"), count && tone);
  }
  byId("count-unknown").parentElement.hidden = inState("unknown").length === 0;
  show("exposed", now.exposureKnown ? exposed().length.toLocaleString("en") : "…", exposed().length && "warn");
  const up = now.links.filter(({ state }) => state !== "down" && state !== "unknown").length;
  const ready = now.agents.filter(({ state }) => state === "ready").length;
  show("links", `${up} of ${links.length}`, up < links.length && "bad");
  show("agents", `${ready} of ${now.agents.length}`, ready < now.agents.length && "bad");
  byId("deployment").textContent = (now.deployment ? `deployment ${now.deployment}` : "no plan") + (now.deploying ? ", with another under way" : "");
  const [total, bound] = (now.cost ?? []).map((value) => value.toLocaleString("en"));
  byId("cost").textContent = now.cost ? ` · cost ${total}, lower bound ${bound}` : "";
}

// A new state must not undo what the reader has opened, scrolled to or focused.
function drawPanel(afresh) {
  const [details, panel, focused] = [byId("details"), byId("panel"), document.activeElement];
  const [hadFocus, scrolled] = [panel.contains(focused), panel.scrollTop];
  const opened = afresh ? [] : [...details.querySelectorAll("details")].map(({ id, open }) => [id, open]);
  const index = chosen && chosenIndex(chosen.kind);
  const content = searchText() ? searchPanel(statusCard) : index === null ? overviewPanel() : PANELS[chosen.kind](index);
  details.replaceChildren(...content.filter(Boolean));
  for (const [id, open] of opened) byId(id)?.toggleAttribute("open", open);
  countDown();
  panel.scrollTop = afresh ? 0 : scrolled;
  if (hadFocus) {
    const same = !afresh && [...details.querySelectorAll("button, summary")].find((each) => each.isEqualNode(focused));
    (same || panel).focus({ preventScroll: true });
  }
  const summary = details.querySelector("h2").textContent;
  if (byId("status").textContent !== summary) byId("status").textContent = summary;
}

function countDown() {
  for (const span of document.querySelectorAll("[data-due]")) {
    span.textContent = `${Math.max(0, Math.ceil((span.dataset.due - performance.now()) / 1000))} s`;
  }
}

function draw(afresh = false) {
  if (!now) return;
  byId("hint").hidden = !emulator;
  byId("reset").disabled = chosen === null && !searchText();
  for (const kind of ["link", "node"]) byId(`choose-${kind}`).value = chosenIndex(kind) ?? "";
  drawCounts();
  markStates();
  drawPanel(afresh);
  scene = currentScene();
  drawMap();
}

function choose(kind, index = "") {
  chosen = index === "" ? null : { kind, name: CHOOSABLE[kind][index].name };
  byId("search").value = "";
  writeAddress(chosen ? { [kind]: chosen.name } : {});
  draw(true);
}

// `heard` is when the controller last answered, if it has stopped doing so.
function showContact(live, heard) {
  const silence = `No answer from the controller${heard ? ` since ${CLOCK.format(heard)}` : ""}. The map may be out of date. Trying again.`;
  const faults = live ? now.faults : [silence];
  document.body.classList.toggle("stale", !live);
  filled(byId("pulse"), { class: `pulse ${live ? "good" : "bad"}` }, []).textContent = live ? (emulator ? "live emulation" : "live") : "no contact";
  byId("faults").hidden = faults.length === 0;
  if (byId("faults").textContent !== faults.join("")) byId("faults").replaceChildren(...faults.map((text) => html("p", {}, text)));
}

async function fetched(path) {
  const answer = await fetch(path, { signal: AbortSignal.timeout(SILENCE_MS) });
  if (!answer.ok) throw new Error(answer.statusText);
  return answer;
}

// Takes on the lightpaths of a new deployment. Another network needs a new page.
function adopt(next) {
  if (next.network !== plan.network) return location.reload();
  for (const name of ["nodes", "links", "cycles", "lightpaths"]) {
    plan[name].length = 0;
    for (const item of next[name]) plan[name].push(item);
  }
  plan.version = next.version;
}

// Whether the state drawn is now the controller's.
async function catchUp() {
  const answer = await fetched(`live/state?after=${now?.version ?? ""}`);
  if (answer.status === 204) return true;
  const state = await answer.json();
  state.taken = performance.now() - 1000 * answer.headers.get("Age");
  if (answer.headers.has("Cfp-Emulator")) await askEmulator();
  if (state.plan !== plan.version) {
    const next = await (await fetched("live/plan")).json();
    if (next.version !== state.plan) return false;
    adopt(next);
    if (state.plan !== plan.version) return new Promise(() => {}); // The page is reloading.
  }
  now = state;
  draw();
  return true;
}

async function follow() {
  let heard = null;
  for (;;) {
    try {
      if (await catchUp()) showContact(true);
      heard = new Date();
    } catch {
      showContact(false, heard);
      await new Promise((done) => setTimeout(done, 1000));
    }
  }
}

for (const kind of ["link", "node"]) {
  const select = filled(byId(`choose-${kind}`), {}, options(CHOOSABLE[kind].map(({ name }, i) => [i, name])));
  select.addEventListener("change", () => choose(kind, select.value));
}

addEventListener("click", ({ target, shiftKey }) => {
  const source = target.closest("[data-cut], [data-link], [data-risk], [data-node], [data-lightpath]");
  if (!source || !now) return;
  const [field, value] = Object.entries(source.dataset)[0];
  const kind = field === "cut" ? "link" : field;
  const onMap = map.contains(source);
  if (emulator && onMap && (kind !== "node" || shiftKey)) toggle(`${kind}s`, Number(value));
  else choose(kind, Number(value));
});
addEventListener("keydown", ({ key }) => key === "Escape" && choose(null));
byId("reset").addEventListener("click", () => choose(null));
setInterval(countDown, 500);

followSearch(() => draw(true));
followAddress((find) => {
  const kind = Object.keys(CHOOSABLE).find((each) => find(each, CHOOSABLE[each]) !== null);
  chosen = kind ? { kind, name: CHOOSABLE[kind][find(kind, CHOOSABLE[kind])].name } : null;
  writeAddress(chosen ? { [kind]: chosen.name } : {});
  draw(true);
});
follow();
