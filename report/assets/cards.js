// What the panel beside the map says. Each card is a list of elements; `go` is called with what a button names.

const FIRST_ITEMS = 12;

const named = (name) => element("bdi", {}, name);
const note = (...parts) => element("p", { className: "quiet" }, ...parts);
const button = (label, onclick) => element("button", { onclick }, label);

// The first few items, and a button for the rest.
function list(items, contentOf) {
  const entry = (item) => element("li", { tabIndex: -1 }, ...contentOf(item));
  const made = element("ul", {}, ...items.slice(0, FIRST_ITEMS).map(entry));
  const showRest = () => {
    made.lastChild.remove();
    for (const item of items.slice(FIRST_ITEMS)) made.append(entry(item));
    made.children[FIRST_ITEMS].focus();
  };
  if (items.length > FIRST_ITEMS) made.append(element("li", {}, button(`Show all ${items.length}`, showRest)));
  return made;
}

function overviewCard(bottlenecks, go) {
  const hint = note("Point at a link or a node, or click it, to see what it carries.");
  if (!bottlenecks.length) return [hint];
  const title = bottlenecks.length > 1 ? `${bottlenecks.length} bottlenecks, equally tight` : "The bottleneck";
  const entry = (bottleneck) => [
    bottlenecks.length > 1 ? `${bottlenecks.indexOf(bottleneck) + 1}. ` : "",
    button(named(bottleneck.place), () => go(bottleneck)),
    note(named(bottleneck.effect)),
  ];
  return [hint, element("h3", {}, title), list(bottlenecks, entry)];
}

function matchesCard(nodes, go) {
  const title = nodes.length ? `${counted(nodes.length, "node")} found` : "No node has such a name or id";
  return [element("h3", {}, title), list(nodes, (node) => [button(named(node.name), () => go(node))])];
}

function nodeCard(node, go) {
  const entry = (line) => [
    button(named(line.ends.find((end) => end !== node).name), () => go(line)),
    note(line.links[0].flows.length ? `needs ${line.links[0].share} of the time` : "idle"),
  ];
  return [
    element("h3", {}, named(node.name)),
    node.id === node.name ? "" : note("id ", named(node.id)),
    node.gateway ? element("p", {}, "A gateway.") : "",
    node.guessed ? note("Its position is unknown, so its place here is made up.") : "",
    ...tables.flatMap((table) => {
      const count = table.rows.filter(({ nodes }) => nodes.includes(node.position)).length;
      return count ? note(button(`${table.title}: ${counted(count, "row")}`, () => table.showRowsAt(node))) : [];
    }),
    element("p", {}, `${counted(node.lines.length, "neighbour")}, by their busiest link:`),
    list(node.lines, entry),
  ];
}

// A line stands for all links between two nodes.
function lineCard(line, flows, go) {
  const [a, b] = line.ends.map((node) => button(named(node.name), () => go(node)));
  return [...line.links.flatMap((link) => linkParagraphs(link, flows)), note("Between ", a, " and ", b, ".")];
}

function linkParagraphs(link, flows) {
  const title = element("h3", {}, named(link.name));
  const capacity = note(`${link.wired ? "Wired" : "Wireless"}, capacity `, named(link.capacity), ".");
  if (!link.flows.length) return [title, element("p", {}, "Idle."), capacity];
  return [
    title,
    link.role ? element("p", { className: "flag" }, link.role) : "",
    element("p", {}, `Needs ${link.share} of the time, to carry `, named(link.rate), ` for ${counted(link.flows.length, "flow")}.`),
    capacity,
    list(link.flows, (flow) => [named(flows[flow][0]), ": ", named(flows[flow][1])]),
  ];
}
