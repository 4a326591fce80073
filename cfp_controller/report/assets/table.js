// The side panel for a node: its table.

const MOST_ROWS = 200;

function nodePanel(i, cut) {
  const { name, table: { rules, connections, regenerated } } = nodes[i];
  const seen = failures[cut]?.aware.find((entry) => entry.node === i);
  const fired = seen?.fired ?? [];
  const rule = (r) => {
    const [[kind, subject], isFired] = [rules[r].when, fired.includes(r)];
    const when = kind === "link_down" ? `link ${links[subject].name} is down` : `the light of ${lightpaths[subject].name} is lost`;
    const summary = [isFired && html("b", { class: "badge" }, "fired"), `When ${when}`];
    return folded(isFired ? "rule fired" : "rule", summary, rules[r].connect, isFired || rules.length <= 12);
  };
  const situation = plan.signalled ? "It has no rules: a backup is connected on request, after the failure." :
    cut === null ? "Cut a link to see which rules fire." :
    failures[cut].node === i ? "It is dead, and switches nothing." :
    seen ? `The ${failureNoun(failures[cut])} fires ${counted(fired.length, "rule")} here.` :
    `It does not notice the ${failureNoun(failures[cut])}.`;
  const death = failureOf("nodes", name);
  return [
    html("p", { class: "spread" }, textButton("node", "", "← Close the table"),
      death >= 0 && death !== cut && html("button", { "data-cut": death }, "Fail this node")),
    html("h2", {}, `Node ${name}`),
    html("p", {}, situation),
    regenerated.length > 0 && html("details", { id: "regenerated", class: "rule" },
      html("summary", {}, `${counted(regenerated.length, "regenerator")}, on these inbound channels`),
      list(regenerated.map(portName))),
    html("h3", {}, counted(rules.length, "rule")),
    ...[...fired, ...[...rules.keys()].filter((r) => !fired.includes(r))].map(rule),
    html("h3", {}, "At rest"),
    folded("rule at-rest", [counted(connections.length, "cross-connect")], connections, connections.length <= 40),
  ];
}

// As `cfp tables` prints it, with its owner at rest.
function portName({ client, arc, channel }) {
  if (client !== undefined) return [`client ${lightpaths[client].name}`];
  const { slots, role, owner } = blockAt(arc, channel);
  const name = `${links[arc >> 1].name} ch ${flexible ? `${channel}-${channel + slots - 1}` : channel}`;
  return [name, quiet(` (${role === "shared" ? role : ownerOf([role, owner]).name})`)];
}

// A large plan's node has thousands of entries, so a long list is drawn only once it is opened.
function folded(kind, summary, connections, open) {
  const cell = (port) => html("td", {}, portName(port));
  const table = () => html("table", { class: "connections" },
    html("thead", {}, html("tr", {}, html("th", {}, "in"), html("th", {}, "out"))),
    html("tbody", {}, connections.map((ports) => html("tr", {}, ports.map(cell)))));
  const long = connections.length > MOST_ROWS;
  const details = html("details", { class: kind, ...(open && !long && { open: "" }) }, html("summary", {}, summary), !long && table());
  if (long) details.addEventListener("toggle", () => details.append(table()), { once: true });
  return details;
}
