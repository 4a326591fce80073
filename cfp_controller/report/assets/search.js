// Find lightpaths by id, by the nodes at their ends, or by the ids of their circuits.

const MOST_FOUND = 50;
const searchText = () => byId("search").value.trim();

// Every word must occur. The best come first: the very id, then whole names with the source before the destination.
function findLightpaths(text) {
  const wanted = text.toLowerCase();
  const words = wanted.split(/[\s,>→]+/).filter(Boolean);
  const found = lightpaths.flatMap(({ name, arcs, circuits = [] }, i) => {
    const [id, ...ends] = [name, nodes[tail(arcs[0])].name, nodes[head(arcs.at(-1))].name].map((each) => each.toLowerCase());
    const ids = [id, ...circuits.map((circuit) => circuit.toLowerCase())];
    if (!words.every((word) => [...ids, ...ends].some((each) => each.includes(word)))) return [];
    const whole = words.filter((word) => ends.includes(word)).length;
    return [{ i, score: ids.includes(wanted) ? 1000 : 2 * whole + ends[0].includes(words[0]) }];
  });
  return found.sort((a, b) => b.score - a.score).map(({ i }) => i);
}

function searchPanel(card) {
  const found = findLightpaths(searchText());
  return [
    html("h2", {}, found.length ? `${counted(found.length, "lightpath")} found` : "No lightpath found"),
    html("p", { class: "quiet" }, found.length > MOST_FOUND ? `These are the first ${MOST_FOUND}.` : "Type the id of a lightpath or a circuit, a node, or both ends."),
    list(found.slice(0, MOST_FOUND).map(card), { id: "found" }),
  ];
}

// Typing calls `redraw`, and Enter takes the first one found.
function followSearch(redraw) {
  byId("search").addEventListener("input", redraw);
  byId("search").addEventListener("keydown", ({ key }) => key === "Enter" && byId("found")?.querySelector("button")?.click());
}
