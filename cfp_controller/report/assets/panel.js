// The report's side panel: a failure, a cycle or a lightpath, in words.

const CARDS_A_FRAME = 200;
const { failures } = plan;
const failureOf = (kind, name) => failures.findIndex((failure) => failure.kind === kind && failure.name === name);
const failureNoun = ({ kind, name }) => ({ links: "cut of ", risks: "cut of risk group ", nodes: "death of node " })[kind] + name;
const failureLabel = ({ kind, name }) => ({ links: "", risks: "risk group ", nodes: "node " })[kind] + name;
const arcsOf = ({ parts }) => parts.flatMap((part) => part[2]);

function failureTitle({ kind, name, links: down }) {
  if (kind !== "links") return kind === "nodes" ? `Node ${name} is dead` : `Risk group ${name} is cut`;
  return down.length > 1 ? `Links ${name} are cut` : `Link ${name} is cut`;
}

function restPanel() {
  return [
    risks.length > 0 && html("h3", {}, "Cut a risk group"),
    chips("risk", risks.map(({ name }, i) => [i, name])),
    cycles.length > 0 && html("h3", {}, `Choose a ${spareRole}`),
    chips("cycle", cycles.map(({ name }, i) => [i, name])),
  ];
}

function cyclePanel(i) {
  const { name, arcs, protects, lenders, openAt } = cycles[i];
  return [
    html("h2", {}, `${capitalised(spareRole)} ${name} protects ${counted(protects.length, "lightpath")}`),
    html("p", { class: "row" }, key(spareRole), chain(arcs)),
    regeneratorRow(cycles[i]),
    html("p", { class: "quiet" }, `${counted(arcs.length, "spare channel")}${spareRole === "trail" ? " each way" : ""}, on ${spectrumText(cycles[i])}.`,
      openAt !== undefined && ` It is left open at node ${nodes[openAt].name}, so that it cannot lase.`),
    protects.length > 0 && html("h3", {}, "Protected lightpaths"),
    list(protects.map(routeCard), { id: "protected" }),
    lenders.length > 0 && html("h3", {}, "Lightpaths that only lend it their stub"),
    list(lenders.map(routeCard), { id: "lenders" }),
  ];
}

function lightpathPanel(i) {
  const { arcs, cycle, reverse, minutes } = lightpaths[i];
  const mode = plan.modes[lightpaths[i].mode];
  const fates = failures.flatMap((failure, cut) => (failure.hit.includes(i) ? failure.backups : [])
    .filter((backup) => backup.lightpath === i && !backup.deadEnd)
    .map((backup) => html("button", { class: "choice", "data-cut": cut, "data-follow": i },
      html("span", { class: "heading" }, failureTitle(failure), backupVerdict(backup)))));
  return [
    html("h2", {}, lightpathTitle(i)),
    html("p", { class: "quiet" }, extent(arcs)),
    html("p", { id: "slots" }, mode ? `Mode ${mode.name}, ${mode.gbps} Gb/s, on ` : "On ", `${spectrumText(lightpaths[i])}.`),
    html("p", {}, pathRows(workingPath(i))),
    cycle !== undefined && html("p", {}, "Protected by ", textButton("cycle", cycle, `${spareRole} ${cycles[cycle].name}`),
      reverse === undefined ? "." : `, and switched at its head end when the light of ${lightpaths[reverse].name} is lost.`),
    minutes !== undefined && html("p", {}, `Down ${minutes} minutes a year, modelled.`),
    fates.length > 0 && html("h3", {}, "Failures that disrupt it"),
    list(fates, { id: "fates" }),
  ];
}

function fateOf({ backups }) {
  const count = (test) => backups.filter(test).length;
  const [lost, ended] = [count(({ reason }) => reason), count(({ deadEnd }) => deadEnd)];
  const borrowers = count(({ parts }) => parts.some(([role]) => role === "stub"));
  const text = backups.length === 0 ? "No lightpath crosses it." :
    `${counted(backups.length, "lightpath")} disrupted: ${backups.length - lost - ended} restored` +
    `${borrowers ? ` (${borrowers} over a borrowed stub)` : ""}${lost ? `, ${lost} lost` : ""}` +
    `${ended ? `, and ${ended} that nothing can save, with an end there` : ""}.`;
  return html("p", { class: lost ? "bad" : "" }, text);
}

// The circuits of one id may ride on several lightpaths, so that some are lost and others switched.
function circuitRows({ backups }) {
  return Object.entries({ lost: false, switched: true }).map(([fate, restored]) => {
    const hit = backups.filter(({ parts }) => parts.length > 0 === restored);
    const ids = [...new Set(hit.flatMap(({ lightpath }) => lightpaths[lightpath].circuits ?? []))].sort(collator.compare);
    return ids.length > 0 && html("details", { id: `circuits-${fate}`, class: "circuits", ...(ids.length <= 30 && { open: "" }) },
      html("summary", { class: restored ? "" : "bad" }, html("b", {}, `Circuits ${fate}`), quiet(` · ${counted(ids.length, "id")}`)),
      html("p", {}, ids.join(", ")));
  });
}

// What else there is to know of a failure, and the wider or narrower ones that are a click away.
function failureNotes({ kind, links: down, planned }) {
  const single = kind === "links" && down.length === 1;
  const groups = single ? [...risks.entries()].filter(([, risk]) => risk.links.includes(down[0])) : [];
  const length = single && lengthOf([2 * down[0]]);
  return [
    length && html("p", { class: "quiet" }, `${length} long.`),
    !planned && html("p", { class: "quiet" }, "The plan was not asked to protect against this",
      kind !== "links" && [": see ", html("code", { class: "flag" }, `--protect ${kind}`)],
      plan.limited ? ". These backups were not held to its reach or recovery time." : "."),
    groups.length > 0 && chips("risk", groups.map(([i, { name }]) => [i, `Cut all of ${name}`])),
    kind === "risks" && chips("cut", down.map((link) => [link, `Cut only ${links[link].name}`])),
  ];
}

function failurePanel(i, chosen) {
  const { backups, aware, runs } = failures[i];
  return [
    html("h2", {}, failureTitle(failures[i])),
    fateOf(failures[i]),
    ...failureNotes(failures[i]),
    ...circuitRows(failures[i]),
    !plan.signalled && html("details", aware.length <= 8 ? { open: "" } : {},
      html("summary", {}, html("b", {}, `${counted(aware.length, "node")} notice`)),
      list(aware.map(awareRow), { id: "aware" })),
    runs.length > 0 && html("h3", {}, "In the emulation"),
    ...runs.flatMap((run) => [html("p", { class: "run" }, outageSummary(run)), timeline(run)]),
    backups.length > 0 && html("h3", {}, "Backup paths"),
    backups.length > 1 && choice("", "Show all together"),
    backupList([...backups].sort((a, b) => !!a.deadEnd - !!b.deadEnd), chosen),
  ];
}

// A failure can disrupt thousands of lightpaths. The cards that are out of sight come later, some in each frame.
function backupList(backups, chosen) {
  const first = 20 + backups.findIndex(({ lightpath }) => lightpath === chosen);
  const cards = list(backups.slice(0, first).map(backupCard), { id: "backups" });
  const goOn = (from) => from < backups.length && requestAnimationFrame(() => setTimeout(() => {
    if (!cards.isConnected) return;
    cards.append(...list(backups.slice(from, from + CARDS_A_FRAME).map(backupCard)).children);
    goOn(from + CARDS_A_FRAME);
  }, 30));
  goOn(first);
  return cards;
}

function awareRow({ node, alarms, fired }) {
  const dark = alarms.filter(([kind]) => kind === "signal_lost").map(([, path]) => lightpaths[path].name);
  const reasons = [alarms[0][0] === "link_down" && "sees the link go down", dark.length > 0 && `loses the light of ${dark.join(", ")}`];
  return html("span", { class: "row" }, key(alarms[0][0], 20), html("span", {},
    textButton("node", node, `Node ${nodes[node].name}`),
    ` ${reasons.filter(Boolean).join(" and ")} `, quiet(`· ${fired.length ? counted(fired.length, "rule") : "no rule"} fired`)));
}

const backupVerdict = (backup) => (backup.parts.length ? quiet(extent(arcsOf(backup))) : html("b", { class: "bad" }, "✕ lost"));

function backupCard(backup) {
  const { lightpath, ms, reason, deadEnd, measured } = backup;
  return choice(lightpath,
    html("span", { class: "heading" }, lightpathTitle(lightpath), backupVerdict(backup)),
    pathRows(backup),
    (reason || deadEnd) && partRow(reason ?? "one of its ends is the dead node"),
    ms !== undefined && html("span", { class: "times quiet" }, `modelled recovery: ${ms} ms`),
    measured && measuredRow(measured));
}

// Puts into words the places where a traced path changes from one part to the next.
function steps(failure, { lightpath, parts }) {
  if (parts.length === 0) return "";
  const { name, arcs, reverse } = lightpaths[lightpath];
  const sentence = (node, text) => html("li", {}, `Node ${nodes[node].name} ${text}.`);
  if (plan.signalled) {
    return html("ol", { class: "steps" },
      sentence(tail(arcs[0]), "is told of the failure, and asks each node of the shared backup to connect it"),
      sentence(head(arcs.at(-1)), `receives ${name} from the shared backup`));
  }
  // A node loses the light of a lightpath that ends there, unless the failure is right beside it on that route.
  const step = (node, dark, action) => {
    const beside = dark.arcs.some((arc) => failure.links.includes(arc >> 1) && links[arc >> 1].ends.includes(node));
    return sentence(node, `${beside ? "sees the link go down" : `loses the light of ${dark.name}`}, and ${action}`);
  };
  const own = lightpaths[lightpath];
  const items = parts.map((part, i) => {
    const [role, node, before] = [part[0], tail(part[2][0]), parts[i - 1]];
    if (role === "copy" || (role === "working" && !before)) return null;
    if (role === "working") return step(node, own, `puts ${name} back on its working route`);
    if (before?.[0] === "stub") return step(node, ownerOf(before), `joins that stub to ${partName(part)}`);
    return step(node, lightpaths[reverse] ?? own, `turns ${name} on to ${role === "stub" ? "the " : ""}${partName(part)}`);
  });
  const last = parts.at(-1);
  if (last[0] !== "working") {
    items.push(step(head(last[2].at(-1)), own, `receives ${name} from ${last[0] === spareRole ? "" : "the "}${partName(last)}`));
  }
  return html("ol", { class: "steps" }, items);
}
