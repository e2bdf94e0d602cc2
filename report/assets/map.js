// The map: choosing nodes and links, finding a node, the keys, and names that appear where there is room.

const REACH = { node: 8, line: 7 }; // How near, in pixels, the pointer must be.
const NAMES = { most: 150, longest: 28, height: 16, gap: 5, pixelsEach: 9000 };
const KEY_STEP = 80;
const ZOOM_STEP = 1.6;

// The records come as rows, which `network_map.py` describes.
const data = JSON.parse(byId("map-data").textContent);
const nodes = data.nodes.map(([id, name, x, y, gateway, guessed], position) => ({ position, id, name: name || id, x, y, gateway, guessed, lines: [] }));
const lines = data.lines.map(([a, b, links], at) => ({
  ends: [nodes[a], nodes[b]],
  links: links.map(([name, wired, capacity, share, rate, role, flows = []]) => ({ name, wired, capacity, share, rate, role, flows })),
  path: byId("lines").children[at],
}));
const busiestFirst = lines.toReversed(); // The busiest is drawn last, on top.
for (const line of busiestFirst) for (const node of line.ends) node.lines.push(line);

const [frame, card, search] = [byId("map"), byId("card"), byId("find").elements[0]];
const ruler = Object.assign(document.createElement("canvas").getContext("2d"), { font: "12px system-ui, sans-serif" });
let chosen = null; // The node or line that was clicked or found.
let group = []; // The nodes of the bottleneck or loop that was last brought into view. They are named before others.
let shown = null; // The one that the card is about: the chosen one, or the one under the pointer.

for (const part of byId("explorer").querySelectorAll("[hidden]")) part.hidden = false;
byId("still")?.removeAttribute("open");
frame.tabIndex = 0;
const view = new Viewport(frame, byId("drawing"), {
  changed: drawNames,
  clicked: (pixel) => choose(itemAt(pixel)),
  hovered(pixel) {
    const item = pixel && itemAt(pixel);
    frame.classList.toggle("pointing", Boolean(item));
    if ((item ?? chosen) !== shown) show(item ?? chosen);
  },
});

const nodesOf = (item) => (item ? (item.ends ?? [item]) : []);
const isDrawn = (line) => ["idle", "wired"].every((kind) => !line.path.classList.contains(kind) || byId(`with-${kind}`).checked);

function nearest(items, distanceTo, reach) {
  let best = null;
  for (const item of items) {
    const away = distanceTo(item);
    if (away < reach) [best, reach] = [item, away];
  }
  return best;
}

function itemAt(pixel) {
  const toLine = (line) => distanceToSegment(pixel, ...line.ends.map((end) => view.pixelOf(end)));
  const node = nearest(nodes, (node) => distance(pixel, view.pixelOf(node)), REACH.node);
  return node ?? nearest(busiestFirst.filter(isDrawn), toLine, REACH.line);
}

function cardOf(item) {
  if (item) return item.ends ? lineCard(item, data.flows, go) : nodeCard(item, go);
  return search.value.trim() ? matchesCard(matches(), go) : overviewCard(data.bottlenecks, go);
}

function show(item) {
  shown = item;
  const hadFocus = card.contains(document.activeElement);
  card.replaceChildren(...cardOf(item));
  card.scrollTop = 0;
  if (hadFocus) card.focus({ preventScroll: true }); // The button that had it is gone.
  const [from, to = from] = nodesOf(item);
  highlight(item ? `M${from.x} ${from.y}L${to.x} ${to.y}` : "", from === to);
  drawNames();
}

function highlight(path, isNode) {
  byId("chosen").setAttribute("d", path);
  byId("chosen").classList.toggle("node", isNode);
}

function choose(item) {
  chosen = item;
  show(item);
}

function clear() {
  [search.value, group] = ["", []];
  choose(null);
}

// Bring a bottleneck, a line or a node into view. A node goes in the middle, with its nearer neighbours around it.
function go(item) {
  if (item.nodes) {
    group = item.nodes.map((at) => nodes[at]);
    highlight((item.lines ?? []).map((at) => lines[at].path.getAttribute("d")).join(""), false);
    return view.fit(group);
  }
  if (item.ends) {
    view.fit(item.ends, Math.min(view.width, view.height) / 3);
  } else {
    const lengths = item.lines.map((line) => distance(...line.ends)).sort((a, b) => a - b);
    const reach = 2 * (lengths[Math.floor((lengths.length - 1) / 2)] ?? 0);
    view.fit([-reach, reach].map((offset) => ({ x: item.x + offset, y: item.y + offset })));
  }
  choose(item);
}

// Nodes come in the order of their importance. Each gets its name unless that would cover an earlier one, or crowd the map.
function drawNames() {
  const [taken, labels, first] = [[], [], nodesOf(shown)];
  const inView = [...new Set([...first, ...group, ...nodes])].filter((node) => view.shows(node));
  const crowded = inView.length > (view.width * view.height) / NAMES.pixelsEach;
  const [gap, most] = crowded ? [6 * NAMES.gap, NAMES.most / 10] : [0, NAMES.most];
  frame.style.setProperty("--dot", inView.length > 500 ? 3 : crowded ? 5 : 8);
  for (const node of inView) {
    if (labels.length >= most) break;
    const letters = [...node.name];
    const text = letters.length > NAMES.longest ? `${letters.slice(0, NAMES.longest - 1).join("")}…` : node.name;
    const width = (node.nameWidth ??= ruler.measureText(text).width + 4);
    const { x, y } = view.pixelOf(node);
    const room = first.includes(node) ? 0 : gap;
    const covers = (a, b) =>
      a.left < b.left + b.width + room && b.left < a.left + a.width + room && Math.abs(a.top - b.top) < NAMES.height + room;
    const isFree = (box) => box.left >= 0 && box.top >= 0 && box.left + width <= view.width && !taken.some((other) => covers(box, other));
    const corners = [y - NAMES.gap - NAMES.height, y + NAMES.gap].flatMap((top) =>
      [x + NAMES.gap, x - NAMES.gap - width].map((left) => ({ left, top, width })),
    );
    const box = corners.find(isFree);
    if (!box) continue;
    taken.push(box);
    // The node's place is a share of the map, so that the name stays with it when a printer scales the map.
    const style = `left:${(100 * x) / view.width}%;top:${(100 * y) / view.height}%;translate:${box.left - x}px ${box.top - y}px`;
    labels.push(element("bdi", { className: first.includes(node) ? "chosen" : "", style }, text));
  }
  byId("names").replaceChildren(...labels);
}

// An exact name or id comes first.
function matches() {
  const wanted = search.value.trim().toLowerCase();
  const spellings = (node) => [node.name.toLowerCase(), node.id.toLowerCase()];
  const isExact = (node) => spellings(node).includes(wanted);
  const found = nodes.filter((node) => spellings(node).some((text) => text.includes(wanted)));
  return found.sort((a, b) => isExact(b) - isExact(a) || alphabet.compare(a.name, b.name));
}

search.oninput = () => choose(null);
search.onkeydown = (event) => {
  if (event.key !== "ArrowDown") return;
  event.preventDefault();
  card.querySelector("button")?.focus();
};
byId("find").onsubmit = (event) => {
  event.preventDefault();
  const [best] = search.value.trim() ? matches() : [];
  if (best) go(best);
};

for (const line of lines) line.path.replaceChildren(); // The card takes the place of the browser's own tooltip.
card.tabIndex = -1;

// A row leads to its link, or to the links along its route.
function goToRow(positions, opener) {
  const along = positions.map((at) => nodes[at]);
  const joining = along.slice(1).flatMap((node, at) => node.lines.filter((line) => line.ends.includes(along[at])));
  clear();
  if (along.length === 1) go(along[0]);
  else if (along.length === 2 && joining.length) go(joining[0]);
  else go({ nodes: positions, lines: joining.map((line) => lines.indexOf(line)) });
  byId("back").classList.remove("later");
  byId("back").onclick = () => opener.focus();
  frame.focus({ preventScroll: true });
  byId("explorer").scrollIntoView();
}

const positionByName = new Map(["name", "id"].flatMap((key) => nodes.map((node) => [node[key].toLowerCase(), node.position])));
for (const table of tables) {
  const placed = table.rows.filter(({ nodes }) => nodes.length);
  if (placed.length) table.nodeCalled = (text) => positionByName.get(text.trim().toLowerCase());
  for (const { row, nodes } of placed) {
    const opener = button(row.cells[0].textContent, () => goToRow(nodes, opener));
    opener.title = "Show on the map";
    row.cells[0].replaceChildren(opener);
  }
}

function reveal(line) {
  const [a, b] = line.ends;
  const isLegible = view.shows(a) && view.shows(b) && distance(a, b) * view.scale > 2 * REACH.node;
  (isLegible ? choose : go)(line);
}

function step(direction) {
  const drawn = busiestFirst.filter(isDrawn);
  const at = drawn.indexOf(chosen);
  if (drawn.length) reveal(drawn.at(at < 0 ? 0 : (at + direction) % drawn.length));
}

function showHome() {
  const [x, y, width, height] = data.home;
  view.fit([{ x, y }, { x: x + width, y: y + height }], 0);
}

const KEYS = {
  ArrowLeft: () => view.move(-KEY_STEP, 0),
  ArrowRight: () => view.move(KEY_STEP, 0),
  ArrowUp: () => view.move(0, -KEY_STEP),
  ArrowDown: () => view.move(0, KEY_STEP),
  "+": () => view.zoom(ZOOM_STEP),
  "=": () => view.zoom(ZOOM_STEP),
  "-": () => view.zoom(1 / ZOOM_STEP),
  0: showHome,
  n: () => step(1),
  p: () => step(-1),
  Escape: clear,
};
frame.onkeydown = (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || !Object.hasOwn(KEYS, event.key)) return;
  event.preventDefault();
  KEYS[event.key]();
};

const BUTTONS = {
  "zoom-in": KEYS["+"],
  "zoom-out": KEYS["-"],
  "show-home": () => (clear(), showHome()),
  "show-all": () => view.fit(nodes),
  "show-bottleneck": () => (clear(), go(data.bottlenecks[0])),
  "show-loop": () => go({ nodes: data.loop }),
};
for (const [id, action] of Object.entries(BUTTONS)) byId(id)?.addEventListener("click", action);

showHome();
show(null);
