// The edits that can be made in a picture. A request is put together only when its turn comes.
const actions = {
  held: null, // what was cut or copied

  get kind() {
    return picture.graph?.kind;
  },

  parentOf(spot) {
    return picture.graph.nodes[spot.parent];
  },

  // The gate that takes a new input: the spot itself, or else the one above it.
  gateAt(spot) {
    const gate = spot.node.inputs && spot.node.address ? spot.node : this.parentOf(spot);
    if (gate?.address) return gate.address;
    return app.notify(spot.parent === null && spot.node.address
      ? "An event has no inputs. Change its type to a gate first."
      : "This part of the tree is generated. Change its definition instead.");
  },

  placeOf(spot) {
    const parent = this.parentOf(spot)?.address;
    if (!parent) app.notify(spot.parent === null ? "The top cannot be moved." : "This item is generated. Change its definition instead.");
    return parent && { parent, index: spot.index };
  },

  inEventTree(action, spot, more = {}) {
    const own = spot.id === "tree" ? {} : { [spot.node.kind]: spot.node.name };
    return { action: `event_tree.${action}`, tree: picture.graph.name, ...own, ...more };
  },

  add(kind, name) {
    return app.edit(() => {
      const { spot } = selected;
      if (this.kind === "event_tree") return this.inEventTree("add", spot);
      if (this.kind === "diagram") return { action: "diagram.add", node: spot.node.address, kind, name };
      const parent = this.gateAt(spot);
      return parent && { action: "tree.add", parent, kind, name };
    });
  },

  remove() {
    return app.edit(() => {
      const { spot } = selected;
      const { kind, name } = picture.graph;
      if (spot.id === picture.graph.top) {
        const section = { tree: "hazards", diagram: "diagrams", event_tree: "event_trees" }[kind];
        return confirm(`Delete all of ${name}?`) && { action: "model.remove", section, name };
      }
      if (kind === "event_tree") return this.inEventTree("remove", spot);
      if (kind === "diagram") return { action: "diagram.remove", node: spot.node.address };
      const place = this.placeOf(spot);
      return place && { action: "tree.remove", ...place };
    });
  },

  move(spot, target, copy) {
    const text = editor.text;
    return app.edit(() => {
      if (editor.text !== text) return app.notify("The model changed meanwhile. Try again.");
      if (this.kind === "event_tree") {
        const position = picture.graph.barriers.indexOf(target.node.name);
        return spot.node.kind === "barrier" && target.node.kind === "barrier" && this.inEventTree("move", spot, { position });
      }
      if (this.kind === "diagram") return { action: "diagram.move", node: spot.node.address, to: target.node.address, copy };
      const place = this.placeOf(spot);
      const to = place && this.gateAt(target);
      const position = !target.node.inputs && target.parent === spot.parent ? { position: target.index } : {};
      return to && { action: "tree.move", ...place, to, copy, ...position };
    });
  },

  shift(step) {
    return app.edit(() => {
      const { spot } = selected;
      if (this.kind === "event_tree") {
        const position = picture.graph.barriers.indexOf(spot.node.name) + step;
        return spot.node.kind === "barrier" && position >= 0 && this.inEventTree("move", spot, { position });
      }
      const position = spot.index + step;
      if (this.parentOf(spot)?.inputs[position] === undefined) return null;
      if (this.kind === "diagram" || !spot.node.name) selected.spot = picture.spotOf(spot.parent, position);
      if (this.kind === "diagram") return { action: "diagram.move", node: spot.node.address, position };
      const place = this.placeOf(spot);
      return place && { action: "tree.move", ...place, to: place.parent, position };
    });
  },

  hold(copy) {
    const { spot } = selected;
    const isNamed = [spot.node, this.parentOf(spot)].every((node) => node?.name && !node.is_formula);
    this.held = { spot, copy, isNamed, text: editor.text, picture: picture.graph.name, kind: this.kind };
    $("status").textContent = `Select where it should go, and paste.`;
    sidePanel.show();
  },

  // A copy is the same event or gate, used again. What has a name can be pasted after other edits too.
  paste() {
    const { held } = this;
    if (!held) return null;
    const { name, is_formula: isFormula } = held.spot.node;
    if (held.copy && name && !isFormula) return this.add("series", name);
    this.held = null;
    return app.editing.then(() => {
      const spot = this.placeNow(held);
      return spot ? this.move(spot, selected.spot, held.copy) : app.notify("The model has changed since that was cut. Cut it again.");
    });
  },

  // After other edits, only a named input of a named gate is sure to be the same one.
  placeNow({ spot, text, kind, picture: name, isNamed }) {
    if (kind !== this.kind) return null;
    if (text === editor.text && name === picture.graph.name) return spot;
    const index = kind === "tree" && isNamed ? (this.parentOf(spot)?.inputs?.indexOf(spot.id) ?? -1) : -1;
    return index < 0 ? null : picture.spotOf(spot.parent, index);
  },

  // The buttons above the picture, each with its key.
  adding() {
    return {
      tree: [["Add event", "e", () => this.add("event")], ["Add OR gate", "o", () => this.add("or")], ["Add AND gate", "a", () => this.add("and")]],
      diagram: [["Add in series", "s", () => this.add("series")], ["Add in parallel", "p", () => this.add("parallel")]],
      event_tree: [["Add barrier", "b", () => this.add()]],
    }[this.kind] ?? [];
  },

  press(event) {
    if (!selected.spot) return;
    const key = event.key.length === 1 ? event.key.toLowerCase() : event.key;
    const withControl = { x: () => this.hold(false), c: () => this.hold(true), v: () => this.paste() };
    const plain = {
      ...Object.fromEntries(this.adding().map(([, letter, act]) => [letter, act])),
      Delete: () => this.remove(),
      Backspace: () => this.remove(),
      Enter: () => app.editing.then(() => sidePanel.focus()),
      F2: () => app.editing.then(() => sidePanel.focus()),
      " ": () => (selected.spot.isTransfer ? selected.goTo(selected.spot.id) : picture.toggle(selected.spot.id)),
      "/": () => $("search").focus(),
    };
    let act = (event.ctrlKey || event.metaKey ? withControl : plain)[key];
    if (key.startsWith("Arrow")) {
      const step = key === "ArrowLeft" || key === "ArrowUp" ? -1 : 1;
      act = event.shiftKey ? () => this.shift(step) : () => app.editing.then(() => selected.step(key));
    }
    if (!act || event.altKey) return;
    event.preventDefault();
    act();
  },
};

$("canvas").onkeydown = (event) => actions.press(event);
$("canvas").ondblclick = (event) => canvas.spotAt(event) && !event.target.closest("a, button") && sidePanel.focus();
