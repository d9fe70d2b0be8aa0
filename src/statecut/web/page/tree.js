// Draws a fault tree from the top down. A gate that is used again is drawn once, and is a transfer elsewhere.
const treeDrawing = {
  COLUMN: 116,
  ROW: 124,
  BOX: 66, // the height of a box; its symbol is below it
  SYMBOL: 32,
  SHOWN_INPUTS: 24,
  SHAPES: {
    and: "M4 31V16a16 15 0 0 1 32 0v15z",
    or: "M4 31q0-21 16-30q16 9 16 30q-16-9-32 0z",
    inhibit: "M20 1l14 8v14l-14 8l-14-8V9z",
    basic: "M20 1a12 12 0 1 0 .01 0z",
    undeveloped: "M20 1l18 12l-18 12L2 13z",
    house: "M20 1l12 10v15H8V11z",
    transfer: "M20 1l16 27H4z",
    other: "M2 3h36v24H2z",
  },
  OUTLINES: { vote: "or", xor: "or", por: "or", pand: "and", variable: "basic", diagram: "undeveloped", formula: "undeveloped" },

  draw() {
    const wires = [];
    const items = [];
    let column = 0;
    let deepest = 0;
    const place = (spot) => {
      const { first, children, after } = this.shownInputs(spot);
      const stubs = [];
      const stub = (text, start) => stubs.push({ x: (column++ + 0.5) * this.COLUMN, text, start });
      if (first) stub(`◂ ${first} more`, Math.max(0, first - this.SHOWN_INPUTS));
      const item = this.item(spot, children.length);
      items.push(item);
      const below = children.map(place);
      if (after) stub(`${after} more ▸`, first + this.SHOWN_INPUTS);
      const x = below.length ? (below[0] + below.at(-1)) / 2 : (column++ + 0.5) * this.COLUMN;
      const y = spot.depth * this.ROW;
      deepest = Math.max(deepest, spot.depth);
      item.style.cssText = `left: ${x}px; top: ${y}px`;
      for (const end of [...below, ...stubs.map((each) => each.x)]) {
        wires.push(`M${x} ${y + this.BOX + this.SYMBOL - 6}V${y + this.ROW - 12}H${end}v12`);
      }
      for (const each of stubs) {
        const turn = () => picture.turnTo(spot.id, each.start);
        items.push(button(each.text, turn, { className: "more", tabIndex: -1, style: `left: ${each.x}px; top: ${y + this.ROW}px` }));
      }
      return x;
    };
    place(picture.spotOf(null, 0));
    const size = { width: column * this.COLUMN, height: deepest * this.ROW + this.BOX + this.SYMBOL + 16 };
    const lines = svgElement("svg", { ...size, "aria-hidden": "true" }, svgElement("path", { d: wires.join(""), class: "wire" }));
    return element("div", { className: "drawing tree", style: `width: ${size.width}px; height: ${size.height}px` }, lines, ...items);
  },

  shownInputs(spot) {
    const inputs = spot.isTransfer || !picture.isOpen(spot.id) ? [] : spot.node.inputs ?? [];
    const first = Math.min(picture.firsts.get(spot.id) ?? 0, Math.max(0, inputs.length - this.SHOWN_INPUTS));
    const children = inputs.slice(first, first + this.SHOWN_INPUTS).map((_, at) => picture.spotOf(spot.id, first + at));
    return { first, children, after: inputs.length - first - children.length };
  },

  item(spot, shown) {
    const { node } = spot;
    const box = element("div", { className: node.inputs ? "box gate" : "box" }, ...canvas.caption(node));
    const item = canvas.item(spot, "node", box, this.symbol(spot));
    if (spot.isTransfer) {
      const follow = (event) => {
        event.preventDefault();
        selected.goTo(spot.id);
      };
      item.append(element("a", { className: "fold", href: "#", tabIndex: -1, onclick: follow, ariaLabel: `Transfer to ${node.name}` }, "go to"));
    } else if (node.inputs?.length) {
      item.ariaExpanded = Boolean(shown);
      const ariaLabel = `${shown ? "Fold" : "Unfold"} ${node.name}`;
      item.append(button(shown ? "−" : `+${node.inputs.length}`, () => picture.toggle(spot.id), { className: "fold", tabIndex: -1, ariaLabel }));
    }
    return item;
  },

  symbol({ node, isTransfer, id }) {
    const kind = isTransfer ? "transfer" : node.kind;
    const words = { vote: `≥${node.needed}`, is: "=", group: "all", formula: "f", variable: "x" };
    const isWorded = node.inputs && !isTransfer && kind !== "inhibit";
    const text = words[kind] ?? (isWorded ? kind.toUpperCase() : "");
    const outline = this.SHAPES[this.OUTLINES[kind] ?? kind] ?? this.SHAPES.other;
    const drawn = svgElement("svg", { width: 40, height: this.SYMBOL, class: node.inputs ? "gate" : "leaf", "aria-hidden": "true" },
      svgElement("path", { d: outline }), svgElement("text", { x: 20, y: node.inputs ? 20 : 17 }, text));
    if (isTransfer) drawn.onclick = () => selected.goTo(id);
    return drawn;
  },
};
