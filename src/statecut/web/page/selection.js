// The selected item of the picture. It is known by its node and by its place, so that it outlasts an edit.
const selected = {
  spot: null,
  wish: null, // the name of what an edit has made or renamed

  choose(spot) {
    forms.flush();
    this.spot = spot;
    this.show();
  },

  // Unfolds the way to it.
  reveal(spot) {
    forms.flush();
    this.spot = spot;
    picture.openTo(spot);
    picture.draw();
  },

  goTo(id) {
    if (picture.graph.kind === "tree") picture.open.set(id, true);
    this.reveal(picture.spotNamed(id));
    $("canvas").focus();
  },

  // In a new version of the picture: what was wished, or the same node, or what stands in its place.
  renew() {
    const { nodes, top } = picture.graph;
    const old = this.spot;
    const named = Object.keys(nodes).filter((id) => id === this.wish || nodes[id].name === this.wish);
    const id = named[0] ?? old?.id;
    const wasWished = named.length > 0;
    this.wish = null;
    const siblings = nodes[old?.parent]?.inputs ?? [];
    const below = nodes[old?.id]?.inputs ?? [];
    if (wasWished && below.includes(id)) this.spot = picture.spotOf(old.id, below.indexOf(id));
    else if (siblings.includes(id)) this.spot = picture.spotOf(old.parent, siblings[old.index] === id ? old.index : siblings.indexOf(id));
    else if (Object.hasOwn(nodes, id) && (wasWished || !siblings.length)) this.spot = picture.spotNamed(id);
    else if (siblings.length) this.spot = picture.spotOf(old.parent, Math.min(old.index, siblings.length - 1));
    else this.spot = picture.spotNamed(Object.hasOwn(nodes, old?.parent) ? old.parent : top);
    if (wasWished) picture.openTo(this.spot);
  },

  show(scrolls = true) {
    const drawn = picture.spots.find((spot) => spot.key === this.spot?.key);
    for (const spot of picture.spots) spot.element.ariaSelected = spot.key === drawn?.key;
    if (drawn) $("canvas").setAttribute("aria-activedescendant", drawn.element.id);
    if (drawn && scrolls && !canvas.drag) drawn.element.scrollIntoView({ block: "nearest", inline: "nearest" });
    sidePanel.show();
  },

  // Up is to the gate, down to its first input, and sideways among the inputs.
  step(direction) {
    const { spot } = this;
    const forward = direction === "ArrowRight" || direction === "ArrowDown" ? 1 : -1;
    if (picture.graph.kind === "event_tree") {
      const keys = [...new Set(picture.spots.map((each) => each.id))];
      const next = keys[keys.indexOf(spot.id) + forward];
      return next && this.choose(picture.spotNamed(next));
    }
    if (direction === "ArrowUp") return spot.parent !== null && this.reveal(picture.spotNamed(spot.parent));
    if (direction === "ArrowDown" && spot.isTransfer) return this.goTo(spot.id);
    const [parent, index] = direction === "ArrowDown" ? [spot.id, 0] : [spot.parent, spot.index + forward];
    return picture.graph.nodes[parent]?.inputs?.[index] !== undefined && this.reveal(picture.spotOf(parent, index));
  },
};
