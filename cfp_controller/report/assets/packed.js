// Unpacks the bulk of the report's data (see packing.py), each piece when it is first needed.

// `next` reads a number, and `many` a list of whatever its argument reads.
function reader(text) {
  const bytes = atob(text);
  let at = 0;
  const next = () => {
    const byte = bytes.charCodeAt(at++);
    return byte > 127 ? byte - 128 + 128 * next() : byte;
  };
  const many = (read = next) => {
    const items = [];
    for (let left = next(); left > 0; left--) items.push(read());
    return items;
  };
  return { next, many };
}

// Puts in the place of a packed field what `read` makes of it.
function unpackOnDemand(record, field, read) {
  const text = record[field];
  let value;
  Object.defineProperty(record, field, { get: () => (value ??= read(reader(text))) });
}

const ROLES = Object.keys(pens);
const alarmOf = (number) => [number & 1 ? "signal_lost" : "link_down", number >> 1];

// See failure_data.py.
unpackOnDemand(plan, "tracks", ({ next, many }) => many(() => [ROLES[next()], next(), many()]));
for (const failure of plan.failures) {
  unpackOnDemand(failure, "hit", ({ many }) => many());
  unpackOnDemand(failure, "aware", ({ next, many }) => many(() => ({ node: next(), alarms: many().map(alarmOf), fired: many() })));
  unpackOnDemand(failure, "backups", ({ next, many }) => {
    const part = () => {
      const [[role, owner, arcs], start] = [plan.tracks[next()], next()];
      return [role, owner, arcs.slice(start, start + next())];
    };
    const fates = [
      () => ({ ms: next() / 10, parts: many(part), regenerators: many() }),
      () => ({ parts: [], reason: plan.reasons[next()] }),
      () => ({ parts: [], deadEnd: true }),
    ];
    return failure.hit.map((lightpath) => Object.assign(fates[next()](), { lightpath, measured: failure.measured[lightpath] }));
  });
}

// See page_data.py. The spectrum is each arc's blocks; a port is a client, or a channel of an arc.
unpackOnDemand(plan, "spectrum", ({ next, many }) =>
  many(() => many(() => ({ channel: next(), slots: next(), role: ROLES[next()], owner: next(), users: many() }))));
nodes.forEach((node, i) => unpackOnDemand(node, "table", ({ next, many }) => {
  const leaving = links.flatMap(({ ends }, link) => (ends.includes(i) ? [2 * link + ends.indexOf(i)] : []));
  const port = (inbound) => {
    const number = next();
    const index = number >> 1;
    return number & 1 ? { client: index } : { arc: leaving[index % leaving.length] ^ inbound, channel: Math.floor(index / leaving.length) };
  };
  const connections = () => many(() => [port(true), port(false)]);
  return {
    connections: connections(),
    rules: many(() => ({ when: alarmOf(next()), connect: connections() })),
    regenerated: many(() => port(true)),
  };
}));
