// Tables that sort, filter and unfold. The map, if there is one, ties their rows to its nodes.

const FIRST_ROWS = 10; // So many show at first, which lets the wheel and a swipe pass a long table.

// The value of a cell such as "1,204", "2/3", "135/43 ≈ 3.14" or "at most 1e-05"; NaN if it has none.
function numberIn(text) {
  const found = text.replaceAll(",", "").match(/(-?\d[\d.]*(?:e[-+]?\d+)?)(?:\/(\d+))?/);
  return found ? Number(found[1]) / Number(found[2] ?? 1) : NaN;
}

function sortRows(body, column, isNumeric, direction) {
  const entries = [...body.rows].map((row) => {
    const text = row.cells[column].textContent;
    return { row, text, number: isNumeric ? numberIn(text) : NaN };
  });
  // In a column of numbers, cells without one come last in either direction.
  entries.sort(
    (a, b) =>
      isNaN(a.number) - isNaN(b.number) ||
      direction * (isNaN(a.number) ? alphabet.compare(a.text, b.text) : a.number - b.number),
  );
  body.replaceChildren(); // Taking rows out one at a time is slow.
  for (const { row } of entries) body.append(row);
}

class Table {
  nodeCalled = () => undefined; // Text → the position of the node with just that name or id. The map replaces this.

  constructor(box) {
    this.box = box;
    this.body = box.querySelector("tbody");
    this.title = box.closest("section").querySelector("h2").textContent;
    this.rows = [...this.body.rows].map((row) => ({
      row,
      text: [...row.cells].map((cell) => cell.textContent.toLowerCase()).join(" "),
      nodes: row.dataset.nodes ? row.dataset.nodes.split(" ").map(Number) : [],
    }));
    this.input = element("input", { type: "search", placeholder: "A node's name, or any words", ariaLabel: `Filter. ${box.ariaLabel}` });
    this.input.oninput = () => this.filter(this.nodeCalled(this.input.value));
    this.status = element("output", { className: "quiet" });
    this.more = element("button", { className: "more", onclick: () => this.unfold() });
    box.before(element("div", { className: "filter", hidden: this.rows.length <= FIRST_ROWS }, this.input, this.status));
    box.after(this.more);
    box.classList.add("folded");
    this.makeSortable();
    this.filter();
  }

  makeSortable() {
    const headings = [...this.box.querySelectorAll("th")];
    headings.forEach((heading, column) => {
      const onclick = () => {
        const ascending = heading.ariaSort !== "ascending";
        for (const other of headings) other.ariaSort = null;
        heading.ariaSort = ascending ? "ascending" : "descending";
        sortRows(this.body, column, heading.matches(".number"), ascending ? 1 : -1);
        this.fold();
        this.box.scrollTop = 0;
      };
      // On a phone, each cell shows its heading. On paper the heading needs it too: a button is printed only once.
      heading.dataset.heading = heading.textContent;
      for (const { row } of this.rows) row.cells[column].dataset.heading = heading.textContent;
      heading.replaceChildren(element("button", { onclick }, heading.textContent));
    });
  }

  // Keep the rows at one node, if one is given; or else those that have all the words that were typed.
  filter(node) {
    const words = this.input.value.toLowerCase().split(/\s+/);
    for (const { row, text, nodes } of this.rows) {
      row.hidden = !(node === undefined ? words.every((word) => text.includes(word)) : nodes.includes(node));
    }
    const [shown, all] = [this.fold(), counted(this.rows.length, "row")];
    const count = shown < this.rows.length ? `${shown.toLocaleString("en")} of ${all}` : all;
    this.status.textContent = node === undefined ? count : `${count}, at this node`;
  }

  // Marks the rows after the first few, and returns how many the filter keeps.
  fold() {
    const kept = [...this.body.rows].filter((row) => !row.hidden);
    kept.forEach((row, at) => row.classList.toggle("later", at >= FIRST_ROWS));
    this.more.textContent = `Show all ${counted(kept.length, "row")}`;
    this.more.hidden = kept.length <= FIRST_ROWS || !this.box.matches(".folded");
    return kept.length;
  }

  unfold() {
    this.box.classList.remove("folded");
    this.more.hidden = true;
    this.box.focus({ preventScroll: true });
  }

  showRowsAt(node) {
    this.input.value = node.name;
    this.input.parentElement.hidden = false;
    this.filter(node.position);
    this.input.focus({ preventScroll: true });
    this.input.scrollIntoView();
  }
}

const tables = [...document.querySelectorAll(".table")].map((box) => new Table(box));
