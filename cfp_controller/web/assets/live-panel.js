// The live map's side panel. `now` is the controller's latest state (see web/state.py).

let now = null;

const STATE_WORDS = { working: ["working", "quiet"], protected: ["switched", "warn"], lost: ["✕ lost", "bad"], unknown: ["unknown", "quiet"] };
const LINK_WORDS = { up: "is up", down: "is down", repaired: "is repaired", maintenance: "is under maintenance", unknown: "is in an unknown state" };
const BAD_NEWS = /cut|lost|unreachable|fault|refused|undone|fenced|behind/;
const MOST_CARDS = 100;

const CLOCK = new Intl.DateTimeFormat([], { year: "numeric", month: "short", day: "numeric", hour: "2-digit", minute: "2-digit", second: "2-digit", hourCycle: "h23", timeZoneName: "short" });
const DEAD_NODE = "is dead: its agent is silent and its links are dark";

const statusOf = (i) => ({ state: "working", ...now.lightpaths[i] });
const carried = () => [...Array(now.carried).keys()];
const inState = (state) => carried().filter((i) => statusOf(i).state === state);
const losable = () => carried().filter((i) => now.lightpaths[i]?.exposedTo);
// Nobody promised to protect a lightpath of the class none.
const exposed = () => losable().filter((i) => !statusOf(i).classNone);
const agentOf = (node) => now.agents.find(({ name }) => name === nodes[node].name);
const isDead = (node) => Boolean(agentOf(node)?.dead || (emulator && isDown("nodes", node)));
const crosses = (arcs, link) => arcs.some((arc) => arc >> 1 === link);
const hitBy = (link) => carried().filter((i) => crosses(lightpaths[i].arcs, link));
const detouredOver = (link) => inState("protected").filter((i) => statusOf(i).parts?.some((part) => crosses(part[2], link)));

function statusCard(i) {
  const [status, measured] = [statusOf(i), measuredOutage(i)];
  const [word, tone] = i < now.carried ? STATE_WORDS[status.state] : ["idle", "quiet"];
  return choice(i,
    html("span", { class: "heading" }, lightpathTitle(i), html("b", { class: tone }, word)),
    status.reason && partRow(quiet(status.reason)),
    status.state !== "working" && measured && measuredRow(measured));
}

// Its reader may open or close it, and that lasts while the state changes.
function cardGroup(id, title, members, open) {
  const more = members.length - MOST_CARDS;
  return members.length > 0 && html("details", { id, ...(open && { open: "" }) },
    html("summary", {}, html("b", {}, `${title}: ${members.length.toLocaleString("en")}`)),
    list(members.slice(0, MOST_CARDS).map(statusCard)),
    more > 0 && html("p", { class: "quiet" }, `And ${more} more: use the search box.`));
}

// The circuits of one id may ride on several lightpaths, so that it can be in both lists.
function circuitList(state, fate) {
  const ids = [...new Set(inState(state).flatMap((i) => statusOf(i).circuits ?? []))].sort(collator.compare);
  return ids.length > 0 && html("details", { id: `circuits-${fate}`, ...(ids.length <= MOST_CARDS && { open: "" }) },
    html("summary", {}, html("b", {}, `Circuits ${fate}: ${ids.length.toLocaleString("en")}`)), html("p", {}, ids.join(", ")));
}

function linkWords(i) {
  const { state, maintenance, revertInS, keptOff } = now.links[i];
  const due = revertInS === undefined ? "" : html("span", { "data-due": now.taken + 1000 * revertInS });
  return [` ${LINK_WORDS[state]}`, state === "down" && maintenance && ", under maintenance", keptOff && ", but the plan keeps off it",
    state === "repaired" && (due ? [", and reverts in ", due] : ", and waits for a revert")].flat();
}

function troubles() {
  const agents = now.agents.filter(({ state }) => state !== "ready").map(({ name, state }) => {
    const node = nodes.findIndex((each) => each.name === name);
    const button = node < 0 ? name : textButton("node", node, name);
    return node >= 0 && isDead(node) ? null : ["The agent of ", button, ` is ${state}`];
  });
  const dead = [...nodes.keys()].filter(isDead);
  // A dead node's links need no line of their own.
  const fibres = [...links.keys()].filter((i) => now.links[i].state !== "up" && !links[i].ends.some(isDead));
  return [
    ...dead.map((i) => ["Node ", textButton("node", i, nodes[i].name), ` ${DEAD_NODE}`]),
    ...fibres.map((i) => ["Link ", textButton("link", i, links[i].name), ...linkWords(i)]),
    ...agents.filter(Boolean),
  ];
}

// The controller puts a command between backticks.
const adviceRow = (text) =>
  html("p", { class: "advice" }, html("b", { class: "warn" }, "To do: "), ...text.split("`").map((part, i) => (i % 2 ? html("code", {}, part) : part)));

function headline() {
  const [lost, switched] = [inState("lost").length, inState("protected").length];
  if (!now.deployment) return html("h2", {}, "No plan is deployed yet");
  if (lost) return html("h2", { class: "bad" }, `✕ ${counted(lost, "lightpath")} lost`);
  if (inState("unknown").length) return html("h2", { class: "warn" }, `The state of ${counted(inState("unknown").length, "lightpath")} is unknown`);
  if (switched) return html("h2", { class: "warn" }, `${counted(switched, "lightpath")} switched, none lost`);
  return html("h2", { class: now.ok ? "good" : "warn" }, now.ok ? "✓ All is well" : "Every lightpath is working");
}

function eventRow({ kind, timeMs, subjects, more, detail }) {
  const [time, words] = [new Date(timeMs), kind.replaceAll("_", " ")];
  return [
    html("time", { datetime: time.toISOString() }, CLOCK.format(time)),
    html("span", {}, html("b", { class: BAD_NEWS.test(kind) ? "bad" : "" }, words), ` ${subjects.join(", ")}`,
      more > 0 && ` and ${more} more`, detail && quiet(` · ${detail}`)),
  ];
}

function overviewPanel() {
  return [
    headline(),
    ...now.advice.map(adviceRow),
    list(troubles(), { id: "troubles" }),
    measuredBox(),
    circuitList("lost", "lost"),
    circuitList("protected", "switched"),
    cardGroup("lost", "Lost", inState("lost"), true),
    cardGroup("unknown", "Unknown", inState("unknown"), false),
    cardGroup("switched", "Switched to a backup", inState("protected"), false),
    cardGroup("exposed", "Exposed to one more failure", exposed(), false),
    cardGroup("displaced", "Off their pinned route", carried().filter((i) => statusOf(i).displaced), true),
    html("h3", {}, "Events"),
    list(now.events.map(eventRow), { id: "events" }),
  ];
}

function linkPanel(i) {
  const doomed = losable().filter((path) => statusOf(path).exposedTo.links.includes(i));
  return [
    html("h2", {}, `Link ${links[i].name}`, linkWords(i)),
    html("p", { class: "quiet" }, [lengthOf([2 * i]), counted(links[i].load, now.flexible ? "slot" : "channel")].filter(Boolean).join(" · ")),
    emulatorButton("links", i),
    cardGroup("doomed", "Its cut would lose", doomed, true),
    cardGroup("detoured", "Backups that run over it now", detouredOver(i), false),
    cardGroup("crossing", "Working routes over it", hitBy(i), true),
  ];
}

function riskPanel(i) {
  const doomed = exposed().filter((path) => statusOf(path).exposedTo.risks.includes(i));
  return [
    html("h2", {}, `Risk group ${risks[i].name}`),
    list(risks[i].links.map((link) => ["Link ", textButton("link", link, links[link].name), ...linkWords(link)]), { id: "troubles" }),
    cardGroup("doomed", "Exposed lightpaths that its cut would lose", doomed, true),
  ];
}

function nodePanel(i) {
  const [agent, { name, regenerators }] = [agentOf(i), nodes[i]];
  const facts = (title, items) => (items?.length ? [html("h3", {}, title), list(items)] : []);
  const ending = carried().filter((path) => [tail(lightpaths[path].arcs[0]), head(lightpaths[path].arcs.at(-1))].includes(i));
  return [
    html("h2", {}, `Node ${name}`, isDead(i) && " is dead"),
    html("p", { class: agent?.state === "ready" ? "" : "bad" },
      agent ? `Its agent at ${agent.address} is ${agent.state}.` : "It has no agent."),
    agent?.problem && html("p", { class: "quiet" }, agent.problem),
    agent?.state === "unreachable" && html("p", {}, isDead(i) ? "Its links are dark as well, so it forwards nothing."
      : "Nothing shows that the node is dead. It may go on forwarding, but may not switch at a cut."),
    regenerators > 0 && html("p", { class: "row" }, key("regenerator", 20), counted(regenerators, "regenerator")),
    emulatorButton("nodes", i),
    cardGroup("ending", "Lightpaths that start or end here", ending, false),
    ...facts("Warnings", agent?.warnings),
    ...facts("Active alarms", agent?.active),
    ...facts("Latched alarms, which hold a switch", agent?.latched),
  ];
}

function lightpathPanel(i) {
  const { state, reason, parts, exposedTo } = statusOf(i);
  const [[word, tone], measured] = [i < now.carried ? STATE_WORDS[state] : ["idle", "quiet"], measuredOutage(i)];
  const named = (kind, items, prefix) => chips(kind, exposedTo[`${kind}s`].map((index) => [index, prefix + items[index].name]));
  return [
    html("h2", {}, lightpathTitle(i)),
    html("p", {}, html("b", { class: tone }, word), reason && `: ${reason}`),
    state !== "working" && measured && html("p", {}, measuredRow(measured)),
    ...(parts ? [html("h3", {}, `Its path now: ${extent(parts.flatMap((part) => part[2]))}`), html("p", { id: "path" }, pathRows(statusOf(i)))] : []),
    html("h3", {}, `Working route: ${extent(lightpaths[i].arcs)}`),
    html("p", {}, pathRows(workingPath(i))),
    ...(exposedTo ? [html("h3", {}, "One more failure would lose it"), named("link", links, ""), named("risk", risks, "risk group "), named("node", nodes, "node ")] : []),
  ];
}
