// What is chosen in the report, and the scene and panel that follow. Each choice is an index, or null.

// `cut` is any failure: those of single links come first, with the links' own indices.
// `shared` is no index, but an arc with a block of its spectrum that several backups share.
const AT_REST = { cut: null, cycle: null, node: null, lightpath: null, shared: null };
const state = { ...AT_REST };
const ADDRESS_FIELDS = { links: "cut", risks: "risk", nodes: "dead" };

const cycleLine = (cycle) => line(spareRole, cycle.arcs, "bold", `${spareRole} ${cycle.name}`);
const chosenBackup = () => failures[state.cut]?.backups.find((backup) => backup.lightpath === state.lightpath);

function failureLines() {
  const [{ backups }, backup] = [failures[state.cut], chosenBackup()];
  const weight = backups.length <= plan.few ? "bold" : "fine";
  if (!backup) return backups.flatMap(({ parts }) => parts.map(([role, , arcs]) => line(role, arcs, weight)));
  const borrowed = backup.parts.filter(([role]) => role === "stub" || role === spareRole);
  return [
    ...backup.parts.map((part) => line(part[0], part[2], "bold", partName(part))),
    line("working", lightpaths[backup.lightpath].arcs, "pale"),
    ...borrowed.map((part) => line(part[0], ownerOf(part).arcs, "pale")),
  ];
}

function cycleLines() {
  const [cycle, chosen] = [cycles[state.cycle], lightpaths[state.lightpath]];
  const paths = cycle.protects.map((i) => lightpaths[i]);
  const named = !chosen && paths.length <= plan.few;
  return [
    cycleLine(cycle),
    ...(chosen ? [line("working", chosen.arcs, "bold", chosen.name)] : []),
    ...paths.map(({ arcs, name }) => line("working", arcs, chosen ? "pale" : "fine", named && name)),
  ];
}

function restLines() {
  const chosen = lightpaths[state.lightpath];
  if (!chosen) return cycles.length <= 3 ? cycles.map(cycleLine) : [];
  const cycle = cycles[chosen.cycle];
  return [line("working", chosen.arcs, "bold", chosen.name), ...(cycle ? [line(spareRole, cycle.arcs, "pale")] : [])];
}

function currentScene() {
  const { cut, cycle, node, lightpath } = state;
  const { links: down = [], node: dead = null, aware = [] } = failures[cut] ?? {};
  const lines = cut !== null ? failureLines() : cycle !== null ? cycleLines() : restLines();
  const focused = lightpath !== null || cycle !== null;
  const routes = cut !== null ? [chosenBackup()] : [cycles[cycle], lightpaths[lightpath]];
  return {
    lines, down, node,
    dead: dead === null ? [] : [dead],
    alarms: new Map(aware.map(({ node, alarms }) => [node, alarms[0][0]])),
    involved: focused ? new Set([...down.flatMap((link) => links[link].ends), ...boldNodes(lines)]) : null,
    regenerators: focused ? routes.flatMap((route) => route?.regenerators ?? []) : null,
  };
}

function panelContent() {
  const { cut, cycle, node, lightpath } = state;
  if (searchText()) return searchPanel(routeCard);
  if (node !== null) return nodePanel(node, cut);
  if (cut !== null) return failurePanel(cut, lightpath);
  if (cycle !== null) return cyclePanel(cycle);
  if (state.shared) return sharersPanel(state.shared);
  return lightpath === null ? null : lightpathPanel(lightpath);
}

function drawPanel() {
  const content = panelContent();
  const hadFocus = byId("panel").contains(document.activeElement);
  byId("primer").hidden = content !== null;
  byId("reset").disabled = content === null;
  byId("details").replaceChildren(...(content ?? restPanel()).filter(Boolean));
  byId("panel").scrollTop = 0;
  if (hadFocus) byId("panel").focus({ preventScroll: true });
  const summary = [...byId("details").querySelectorAll("h2, h2 + p")].map((part) => part.textContent);
  byId("status").textContent = summary.join(". ") || "At rest.";
  markChosenLightpath();
}

function markChosenLightpath() {
  byId("details").querySelector(".steps")?.remove();
  for (const card of byId("details").querySelectorAll(".choice[data-lightpath]")) {
    const chosen = card.dataset.lightpath === String(state.lightpath ?? "");
    card.setAttribute("aria-pressed", chosen);
    if (chosen && chosenBackup()) card.after(steps(failures[state.cut], chosenBackup()));
  }
}

function showChoice() {
  const { cut, cycle, node, lightpath } = state;
  for (const name of ["cut", "cycle", "node"]) byId(`choose-${name}`).value = state[name] ?? "";
  scene = currentScene();
  drawMap();
  markInSpectrum(lightpath, cycle);
  const failed = cut === null ? {} : { [ADDRESS_FIELDS[failures[cut].kind]]: failures[cut].name };
  writeAddress({ ...failed, cycle: cycles[cycle]?.name, lightpath: lightpaths[lightpath]?.name, node: nodes[node]?.name });
}

const revealChosen = () => byId("details").querySelector("li:not(:first-child) > [aria-pressed=true]")?.scrollIntoView({ block: "nearest" });

// A node's table opens over a failure, so that its fired rules show. Any other choice starts afresh.
function choose(kind, value, follow = null) {
  const index = value === "" ? null : Number(value);
  if (kind === "risk") return choose("cut", failureOf("risks", risks[index].name));
  if (kind !== "node") Object.assign(state, AT_REST);
  state[kind] = index;
  if (kind === "cut") state.lightpath = follow ?? failures[index]?.backups.find(({ deadEnd }) => !deadEnd)?.lightpath ?? null;
  byId("search").value = "";
  drawPanel();
  showChoice();
  if (follow !== null) revealChosen();
}

// Within the list of a failure or a cycle, the panel stays as it is.
function chooseInList(value) {
  state.lightpath = value === "" ? null : Number(value);
  markChosenLightpath();
  showChoice();
}

const named = (items) => items.map(({ name }, i) => [i, name]);
const failureGroups = Object.entries({ links: "Links", risks: "Risk groups", nodes: "Nodes" }).map(([kind, label]) => {
  const entries = failures.flatMap((failure, i) => (failure.kind === kind ? [[i, failureLabel(failure)]] : []));
  return entries.length > 0 && html("optgroup", { label }, options(entries));
});
for (const [kind, items] of Object.entries({ cut: failureGroups, cycle: options(named(cycles)), node: options(named(nodes)) })) {
  const select = filled(byId(`choose-${kind}`), {}, items);
  select.addEventListener("change", () => choose(kind, select.value));
}

function turnToMap() {
  fitRoutes();
  byId("explorer").scrollIntoView({ block: "nearest" });
  byId("panel").focus({ preventScroll: true });
}

addEventListener("click", ({ target, shiftKey }) => {
  const source = target.closest("[data-cut], [data-risk], [data-cycle], [data-node], [data-lightpath]");
  if (!source) return;
  const [[kind, value], { follow }] = [Object.entries(source.dataset)[0], source.dataset];
  const fromAfar = !byId("explorer").contains(source) || source.closest("#found");
  const death = kind === "node" && shiftKey ? failureOf("nodes", nodes[value]?.name) : -1;
  if (death >= 0) choose("cut", death);
  else if (kind === "lightpath" && !fromAfar) chooseInList(value);
  else choose(kind, value, follow === undefined ? null : Number(follow));
  if (fromAfar || source.id === "show-me") turnToMap();
});
addEventListener("keydown", ({ key }) => {
  if (key === "Escape") choose(state.node === null && !searchText() ? "cut" : "node", "");
});
byId("reset").addEventListener("click", () => choose("cut", ""));

followSearch(drawPanel);
followSpectrum((arc, block) => {
  if (block.users.length > 1) {
    choose("cut", "");
    state.shared = { arc, block };
    drawPanel();
  } else choose(block.role === "cycle" ? "cycle" : "lightpath", block.users[0] ?? block.owner);
  turnToMap();
});
followAddress((find) => {
  const cuts = Object.entries(ADDRESS_FIELDS).map(([kind, field]) => find(field, failures, (failure) => failure.kind === kind));
  const cut = cuts.find((index) => index !== null) ?? null;
  Object.assign(state, AT_REST, { cut, cycle: cut === null ? find("cycle", cycles) : null, node: find("node", nodes), lightpath: find("lightpath", lightpaths) });
  drawPanel();
  showChoice();
  revealChosen();
});
