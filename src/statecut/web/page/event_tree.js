// Draws an event tree: a column for each barrier, and a row for each path. Paths share a line while they agree.
const eventTreeDrawing = {
  ORDER: ["works", "", "fails"],

  sorted(rows) {
    const rank = (row) => row.states.map((state) => this.ORDER.indexOf(state)).join("");
    return rows.toSorted((one, other) => rank(one).localeCompare(rank(other)));
  },

  draw() {
    const { barriers, nodes, rows: unsorted } = picture.graph;
    const rows = this.sorted(unsorted);
    const heading = (id) => {
      const event = picture.graph.events[nodes[id].name];
      const shown = { ...nodes[id], values: id === "tree" ? {} : event?.values, probability: this.figure(id, event) };
      return canvas.item(picture.spotNamed(id), "box", ...canvas.caption(shown));
    };
    const titles = ["Sequence", "End state", "Probability", `Frequency (/${app.verdict.unit ?? "h"})`];
    const cells = [heading("tree"), ...barriers.map((name) => heading(`barrier ${name}`)), ...titles.map((text) => element("b", { className: "title" }, text))];
    const agrees = (at, depth) => at > 0 && at < rows.length && String(rows[at].states.slice(0, depth)) === String(rows[at - 1].states.slice(0, depth));
    const forksBelow = (at, depth) => {
      for (let later = at; agrees(later, depth); later++) if (!agrees(later, depth + 1)) return true;
      return false;
    };
    rows.forEach((row, at) => {
      cells.push(element("div", { className: at ? "way" : "way line" }));
      row.states.forEach((state, depth) => {
        const hasLine = !agrees(at, depth + 1);
        const className = ["way", state, hasLine && "line", forksBelow(at, depth) && "fork"].filter(Boolean).join(" ");
        cells.push(element("div", { className }, hasLine ? state : ""));
      });
      const node = nodes[row.node];
      const texts = [node.values.end ?? "", ...[0, 1].map((column) => row.numbers[column] ?? "")];
      cells.push(canvas.item(picture.spotNamed(row.node), "sequence", node.name));
      cells.push(...texts.map((text, column) => element("div", { className: column ? "cell chance" : "cell" }, text)));
    });
    const style = `grid-template-columns: repeat(${barriers.length + 1}, 116px) repeat(4, max-content)`;
    return element("div", { className: "drawing events", style }, ...cells);
  },

  figure(id, event) {
    const values = id === "tree" ? picture.graph.nodes.tree.values : event?.values ?? picture.graph.nodes[id].values;
    return values.frequency ?? values.rate ?? values.probability ?? values.when;
  },
};
