// The fields of the selected item, beside the picture.
const sidePanel = {
  TREE_KINDS: ["or", "and", "vote", "not", "inhibit", "pand", "por", "spare", "basic", "undeveloped", "house"],
  MAIN: {
    components: ["label", "rate", "probability", "repair_time", "test_interval"],
    hazards: ["label", "severity"],
    state: ["label", "initial", "failed"],
    barriers: ["label", "when"],
    sequences: ["label", "end"],
    event_trees: ["label", "frequency"],
  },
  FURTHER: {
    components: ["source", "tags", "weibull.shape", "weibull.scale", "units", "needs", "standby", "vote", "beta", "type", "lambda_du", "lambda_dd", "lambda_s"],
    sequences: ["factor", "when"],
  },
  OF_A_GATE: { house: ["house"], spare: ["standby"], fdep: ["dependents", "probability"], of: ["needs"], network: ["from", "to"] },

  focus() {
    const first = $("side").querySelector("input:enabled, select:enabled, button");
    first?.focus();
    first?.select?.();
  },

  show() {
    const { spot } = selected;
    $("side").hidden = !spot;
    if (!spot) return;
    const { node } = spot;
    $("side-title").textContent = picture.kindTitle(node);
    const event = node.kind === "barrier" ? picture.graph.events[node.name] : null;
    const own = this.entryFields(node);
    const ofEvent = event ? this.entryFields(event) : { main: [], further: [] };
    const shown = [...this.identity(spot), ...own.main, ...ofEvent.main.slice(1), ...this.branches(spot), ...this.reuse(spot)];
    const further = [...own.further, ...ofEvent.further];
    forms.show($("side-fields"), shown);
    forms.show($("side-others"), further);
    $("side-more").hidden = !further.length;
    const error = picture.errorOf(node);
    this.showOrigin(node, [...shown, ...further].some((field) => field.error) ? null : error);
    this.showActions(spot);
  },

  entryFields(node) {
    if (!node.path) return { main: [], further: [] };
    const section = node.path[0] === "diagrams" ? "diagrams" : node.path.at(-2);
    const isPlain = section === "components" || section === "state";
    const given = isPlain ? Object.keys(node.values).filter((key) => key !== "undeveloped") : [];
    const main = [...new Set([...(this.MAIN[section] ?? ["label"]), ...(this.OF_A_GATE[node.kind] ?? []), ...given])];
    if (node.origin && "when" in node.values) main.push("when");
    const further = (this.FURTHER[section] ?? []).filter((key) => !main.includes(key));
    const field = (key) => forms.ofEntry(node.path, node.values, key, node.path[0] === "event_trees" ? "event_trees" : section);
    return { main: main.map(field), further: further.map(field) };
  },

  identity(spot) {
    const { node } = spot;
    const name = (commit) => ({ key: "name", title: "Name", value: node.name, commit });
    const type = (kinds, commit) => {
      const choices = [...new Set([...kinds, node.kind])].map((kind) => [kind, picture.kindTitle({ kind })]);
      return { key: "kind", title: "Type", value: node.kind, choices, commit };
    };
    if (picture.graph.kind === "event_tree") {
      return [name((typed) => app.edit(actions.inEventTree("rename", spot, { name: typed })))];
    }
    if (node.kind === "link") {
      const end = (key, title) => ({ key, title, value: node.values[key], commit: (value) => app.edit({ action: "diagram.link", node: node.address, key, value }) });
      return [end("1", "From node"), end("3", "To node"), { ...end("4", "Direction"), choices: [["", "Both ways"], ["one_way", "One way"]] }];
    }
    if (picture.graph.kind === "diagram") {
      const hasName = node.name && node.path && !node.origin;
      const rename = hasName ? [name((typed) => app.edit({ action: "tree.rename", node: node.path, name: typed }))] : [];
      const retype = (kind) => app.edit({ action: "diagram.retype", node: node.address, kind });
      return node.inputs && node.kind !== "network" ? [...rename, type(["series", "parallel", "of"], retype)] : rename;
    }
    const edit = (action, more) => app.edit({ action: `tree.${action}`, node: node.address, ...more });
    if (node.is_formula && actions.parentOf(spot)?.address) {
      return [{ key: "formula", title: "Formula", value: node.name, commit: (value) => edit("formula", { ...actions.placeOf(spot), value }) }];
    }
    if (!node.address) return [{ ...name(null), isFixed: true }];
    const fields = [name((typed) => edit("rename", { name: typed }))];
    if (!["variable", "diagram"].includes(node.kind)) fields.push(type(this.TREE_KINDS, (kind) => edit("retype", { kind })));
    if (node.kind === "vote") {
      fields.push({ key: "needed", title: "Fails when this many inputs have", value: node.needed, commit: (value) => edit("needed", { value }) });
    }
    return fields;
  },

  branches(spot) {
    if (spot.node.kind !== "sequence") return [];
    const { barriers, rows } = picture.graph;
    const { states } = rows.find((row) => row.node === spot.id);
    const choices = [["", "Not asked"], ["works", "Works"], ["fails", "Fails"], ["split", "Split into both"]];
    return barriers.map((barrier, at) => ({
      key: `branch ${barrier}`,
      title: `At ${barrier}`,
      value: states[at],
      choices: choices.slice(0, states[at] ? 3 : 4),
      commit: (value) => app.edit(actions.inEventTree(value === "split" ? "split" : "branch", spot, { barrier, value })),
    }));
  },

  reuse({ node }) {
    if (picture.graph.kind === "event_tree" || !node.inputs || !node.address) return [];
    const names = picture.graph.names.filter((name) => name !== node.name);
    const commit = (name) => name && actions.add(node.kind === "series" ? "series" : "parallel", name);
    return [{ key: "reuse", title: "Reuse as an input", value: "", choices: [["", "Choose…"], ...names], commit }];
  },

  showOrigin(node, error) {
    const { origin } = node;
    const diagram = node.kind === "diagram" && picture.graph.kind === "tree" ? node.name : null;
    const showDiagram = () => {
      picture.wanted = { kind: "diagram", name: diagram };
      app.refresh();
    };
    rebuild($("side-origin"), [origin, diagram, error?.text], () => {
      const shown = error ? [element("p", { className: "wrong" }, `${error.cause}. ${error.remedy}`)] : [];
      if (diagram) shown.push(element("p", {}, button("Show the diagram", showDiagram)));
      if (!origin) return shown;
      const maker = origin.instance ? `the subsystem of ${origin.instance}` : origin.path?.at(-1);
      const text = origin.path ? `Generated by ${maker}. A change here applies to all that it generates.` : `Defined in ${origin.file}.`;
      return [...shown, element("p", { className: "note" }, text, " ", button("Go to definition", () => documents.goTo(origin)))];
    });
  },

  showActions(spot) {
    const isTop = spot.id === picture.graph.top;
    const isMovable = !isTop && spot.node.kind !== "sequence";
    const isGraph = picture.graph.kind !== "event_tree";
    const all = [
      ["Cut", isMovable && isGraph, () => actions.hold(false)],
      ["Copy", isMovable && isGraph, () => actions.hold(true)],
      ["Paste", Boolean(actions.held) && isGraph, () => actions.paste()],
      ["Move left", isMovable, () => actions.shift(-1)],
      ["Move right", isMovable, () => actions.shift(1)],
      ["Delete", true, () => actions.remove()],
      ["Show in text", Boolean(spot.node.line), () => editor.goTo(selected.spot.node.line)],
    ];
    rebuild($("side-actions"), "actions", () => all.map(([title, , act]) => button(title, act)));
    all.forEach(([, isEnabled], at) => ($("side-actions").children[at].disabled = !isEnabled));
  },
};

$("side").addEventListener("keydown", (event) => event.key === "Escape" && $("canvas").focus());
