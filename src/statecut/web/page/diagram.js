// Draws a block diagram as nested rows and columns. The style sheet adds the wires.
const diagramDrawing = {
  draw() {
    return element("div", { className: "drawing blocks" }, this.item(picture.spotOf(null, 0)));
  },

  item(spot) {
    const { node } = spot;
    if (!node.inputs) return canvas.item(spot, "block box", ...canvas.caption(node));
    const titles = { of: `${node.needed} must work`, link: `${node.values[1]} ${node.values[4] ? "→" : "–"} ${node.values[3]}` };
    const title = [node.name, titles[node.kind] ?? node.kind].filter(Boolean).join(": ");
    const head = element("div", { className: "head" }, title, " ", element("i", { className: "chance" }, node.probability ?? ""));
    const group = canvas.item(spot, "group", head);
    const members = node.inputs.map((_, at) => element("div", { className: "member" }, this.item(picture.spotOf(spot.id, at))));
    group.append(element("div", { className: ["series", "link"].includes(node.kind) ? "series" : "parallel", role: "group" }, ...members));
    return group;
  },
};
