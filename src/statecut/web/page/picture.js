// The tree or diagram that is shown: its graph from the server, what is folded, and the search.
const picture = {
  OPEN_AT_FIRST: 40, // nodes of a large tree
  LARGE: 80,
  TITLES: {
    or: "OR gate", and: "AND gate", vote: "Voting gate", not: "NOT gate", inhibit: "Inhibit gate", pand: "Priority AND gate",
    por: "Priority OR gate", spare: "Spare gate", basic: "Basic event", undeveloped: "Undeveloped event", house: "House event",
    is: "Same as its input", group: "Several events", formula: "Formula", variable: "Variable", diagram: "Block diagram",
    series: "In series", parallel: "In parallel", of: "Some of several", network: "Network", link: "Link",
    initiator: "Initiating event", barrier: "Barrier", sequence: "Sequence",
  },
  KINDS: { tree: "Fault tree", diagram: "Block diagram", event_tree: "Event tree" },
  wanted: { kind: "tree" },
  graph: null,
  homes: new Map(), // for each node, the first place where it stands
  spots: [], // those that are drawn
  open: new Map(),
  firsts: new Map(), // the first input that is shown of a wide gate
  opensAll: true,

  reset() {
    Object.assign(this, { wanted: { kind: "tree" }, graph: null, spots: [] });
    Object.assign(selected, { spot: null, wish: null });
    actions.held = null;
    $("canvas").replaceChildren();
  },

  kindTitle(node) {
    return this.TITLES[node.kind] ?? `${node.kind.toUpperCase()} gate`;
  },

  errorOf(node) {
    const path = app.error?.path;
    const event = node.kind === "barrier" && this.graph.events[node.name];
    if (node.kind === "initiator") return path?.length <= 3 && startsWith(path, node.path) ? app.error : null;
    return startsWith(path, node.path) || startsWith(path, event?.path) ? app.error : null;
  },

  // Until the new numbers come, the old ones stay, greyed.
  show(graph, hasNumbers) {
    const isSame = this.graph?.kind === graph.kind && (this.graph?.name === graph.name || selected.wish === graph.name);
    if (isSame && !hasNumbers && graph.nodes) this.keepNumbers(graph);
    $("canvas").classList.toggle("outdated", !hasNumbers);
    this.graph = graph;
    this.showChoices();
    if (!graph.nodes) return this.showNothing("This model has no tree or diagram yet. Add one from the list above.");
    this.wanted = { kind: graph.kind, name: graph.name };
    this.findHomes();
    if (!isSame) this.start();
    const scrolls = !isSame || selected.wish !== null;
    selected.renew();
    this.draw(scrolls);
    if (!isSame) this.spots[0].element.scrollIntoView({ block: "start", inline: graph.kind === "tree" ? "center" : "start" });
    return this.showGoal();
  },

  keepNumbers(graph) {
    for (const [id, node] of Object.entries(graph.nodes)) node.probability = this.graph.nodes[id]?.probability;
    for (const row of graph.rows ?? []) row.numbers = this.graph.rows.find((old) => old.node === row.node)?.numbers ?? [];
  },

  // After an error there are none.
  dropNumbers() {
    if (!this.graph?.nodes) return;
    for (const node of Object.values(this.graph.nodes)) delete node.probability;
    for (const row of this.graph.rows ?? []) row.numbers = [];
    this.draw(false);
    this.showGoal();
  },

  showNothing(text) {
    Object.assign(this, { spots: [] });
    selected.spot = null;
    $("canvas").replaceChildren(element("p", { className: "empty" }, text));
    forms.show($("goal"), []);
    $("keys").textContent = "";
    sidePanel.show();
  },

  showChoices() {
    const { pictures, kind, name } = this.graph;
    const own = pictures.map((each) => [JSON.stringify(each), `${this.KINDS[each.kind]}: ${each.name}`]);
    const adding = Object.entries(this.KINDS).map(([key, title]) => [JSON.stringify({ kind: key }), `Add another: ${title.toLowerCase()}`]);
    rebuild($("pictures"), pictures, () => options([...(own.length ? own : [["", "No picture"]]), ...adding]));
    $("pictures").value = name ? JSON.stringify({ kind, name }) : "";
    rebuild($("picture-tools"), kind ?? "", () => actions.adding().map(([title, key, act]) => button(title, act, { title: `Key: ${key.toUpperCase()}` })));
  },

  showGoal() {
    const { limit, settings, name, kind } = this.graph;
    const fields = [{ ...forms.ofEntry([], settings[""], "mission_time"), unit: "" }];
    if (limit) {
      fields.push({
        key: "limit",
        title: "Probability limit",
        help: "The greatest chance of the top event within the mission time. It gives a verdict.",
        placeholder: "such as 1e-4",
        value: limit.value,
        error: startsWith(app.error?.path, ["requirements", limit.name]) ? app.error : null,
        commit: (value) => app.edit({ action: "model.limit", hazard: name, value }),
      });
    }
    forms.show($("goal"), fields);
    const numbers = kind !== "event_tree" && app.verdict.when ? `Numbers: the chance of being failed ${app.verdict.when}. ` : "";
    $("keys").textContent = `${numbers}Arrows select, Enter edits. Drag to move, with Ctrl to reuse.`;
  },

  findHomes() {
    const { nodes, top, kind } = this.graph;
    const roots = kind === "event_tree" ? Object.keys(nodes) : [top];
    this.homes = new Map(roots.map((id) => [id, { parent: null, index: 0, depth: 0 }]));
    for (const [id, { depth }] of this.homes) { // it grows as it is read, level by level
      nodes[id].inputs?.forEach((input, index) => this.homes.has(input) || this.homes.set(input, { parent: id, index, depth: depth + 1 }));
    }
  },

  start() {
    this.opensAll = this.homes.size <= this.LARGE;
    this.open = new Map();
    this.firsts = new Map();
    selected.spot = null;
    canvas.fits = true;
    let shown = 0;
    for (const id of this.opensAll ? [] : this.homes.keys()) {
      shown += Math.min(treeDrawing.SHOWN_INPUTS, this.graph.nodes[id].inputs?.length ?? 0);
      if (shown > this.OPEN_AT_FIRST) break;
      this.open.set(id, true);
    }
  },

  spotOf(parent, index) {
    const id = parent === null ? this.graph.top : this.graph.nodes[parent].inputs[index];
    const home = this.homes.get(id);
    const node = this.graph.nodes[id];
    const isTransfer = Boolean(node.inputs?.length) && (home.parent !== parent || home.index !== index);
    const depth = parent === null ? 0 : this.homes.get(parent).depth + 1;
    return { id, node, parent, index, depth, isTransfer, key: JSON.stringify([parent, index, id]) };
  },

  spotNamed(id) {
    const { parent, index } = this.homes.get(id);
    if (parent !== null) return this.spotOf(parent, index);
    return { id, node: this.graph.nodes[id], parent, index, depth: 0, isTransfer: false, key: JSON.stringify([parent, index, id]) };
  },

  isOpen(id) {
    return this.open.get(id) ?? this.opensAll;
  },

  toggle(id) {
    if (this.graph.kind !== "tree") return;
    this.open.set(id, !this.isOpen(id));
    selected.reveal(this.spotNamed(id));
  },

  turnTo(id, first) {
    this.firsts.set(id, first);
    selected.reveal(this.spotOf(id, Math.min(first, this.graph.nodes[id].inputs.length - 1)));
  },

  openTo(spot) {
    for (let { parent, index } = spot; parent !== null; { parent, index } = this.homes.get(parent)) {
      const first = this.firsts.get(parent) ?? 0;
      this.open.set(parent, true);
      if (index < first || index >= first + treeDrawing.SHOWN_INPUTS) this.firsts.set(parent, Math.max(0, index - treeDrawing.SHOWN_INPUTS / 2));
    }
  },

  draw(scrolls = true) {
    this.spots = [];
    canvas.show({ tree: treeDrawing, diagram: diagramDrawing, event_tree: eventTreeDrawing }[this.graph.kind].draw());
    selected.show(scrolls);
  },

  // With a step, goes on to the next match.
  search(step) {
    const sought = $("search").value.trim().toLowerCase();
    const matches = (id) => `${this.graph.nodes[id].name} ${this.graph.nodes[id].label ?? ""}`.toLowerCase().includes(sought);
    const found = sought && this.graph?.nodes ? [...this.homes.keys()].filter(matches) : [];
    const exact = found.findIndex((id) => this.graph.nodes[id].name.toLowerCase() === sought);
    const at = step ? (found.indexOf(selected.spot?.id) + step + found.length) % found.length : Math.max(0, exact);
    $("matches").textContent = found.length ? `${at + 1} of ${found.length}` : sought && "No match";
    if (found.length) selected.reveal(this.spotNamed(found[at]));
  },
};

$("pictures").onchange = () => {
  const chosen = JSON.parse($("pictures").value || "null");
  if (!chosen) return;
  if (chosen.name) {
    picture.wanted = chosen;
    app.refresh();
  } else {
    app.edit({ action: `${chosen.kind}.new` }, (name) => {
      picture.wanted = { kind: chosen.kind, name };
      picture.graph = null;
    });
  }
};
$("search").oninput = () => picture.search(0);
$("search").onkeydown = (event) => {
  if (event.key === "Enter") picture.search(event.shiftKey ? -1 : 1);
  if (event.key !== "Escape") return;
  event.preventDefault();
  $("canvas").focus();
};
