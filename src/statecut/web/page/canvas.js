// The area in which a picture is drawn: zoom, panning, and dragging one item onto another.
const canvas = {
  zoom: 1,
  fits: true, // until the user zooms
  drag: null,

  show(drawing) {
    const { scrollLeft, scrollTop } = $("canvas");
    $("canvas").replaceChildren(drawing);
    if (this.fits) this.zoom = this.fitting(0.75);
    drawing.style.zoom = this.zoom;
    $("canvas").scrollTo(scrollLeft, scrollTop);
  },

  fitting(least) {
    const drawing = $("canvas").firstChild;
    drawing.style.zoom = 1;
    const across = ($("canvas").offsetWidth - 20) / drawing.offsetWidth;
    const down = ($("canvas").offsetHeight - 20) / drawing.offsetHeight;
    return Math.max(least, Math.min(1, across, down));
  },

  setZoom(zoom) {
    this.fits = false;
    this.zoom = Math.max(0.1, Math.min(2, zoom));
    $("canvas").firstChild.style.zoom = this.zoom;
    selected.show();
  },

  // An item that can be selected. A spot is a node at one of the places where it stands.
  item(spot, className, ...children) {
    const { node } = spot;
    const words = [node.name, picture.kindTitle(node), node.label, node.probability && `probability ${node.probability}`];
    const error = picture.errorOf(node);
    const made = element("div", { spot, className, role: "treeitem", id: `spot-${picture.spots.length}` }, ...children);
    made.ariaLabel = [...words, error && "has an error"].filter(Boolean).join(", ");
    made.ariaLevel = spot.depth + 1;
    made.title = [node.name, node.label, error?.cause].filter(Boolean).join("\n");
    made.dataset.name = node.name;
    made.classList.toggle("wrong", Boolean(error));
    made.classList.toggle("generated", Boolean(node.origin));
    spot.element = made;
    picture.spots.push(spot);
    return made;
  },

  caption(node) {
    const lacksNumber = node.values?.probability === "unknown";
    return [
      element("b", {}, ...node.name.split(/(?<=[._])/).flatMap((piece) => [piece, element("wbr")])),
      element("span", {}, node.label ?? ""),
      element("i", { className: lacksNumber ? "lacking" : "chance" }, lacksNumber ? "no number yet" : node.probability ?? ""),
    ];
  },

  spotAt(event) {
    return document.elementFromPoint(event.clientX, event.clientY)?.closest("[role=treeitem]")?.spot;
  },

  press(event) {
    if (event.button || event.target.closest("a, button") || event.target === $("canvas") && event.offsetX > $("canvas").clientWidth) return;
    const spot = this.spotAt(event);
    this.drag = { spot, x: event.clientX, y: event.clientY, isMoving: false };
    if (spot) selected.choose(spot);
  },

  follow(event) {
    const { drag } = this;
    if (!drag || !event.buttons) return;
    if (!drag.spot) return $("canvas").scrollBy(-event.movementX, -event.movementY);
    drag.isMoving ||= Math.hypot(event.clientX - drag.x, event.clientY - drag.y) > 8;
    $("canvas").classList.toggle("dragging", drag.isMoving);
  },

  release(event) {
    const { drag } = this;
    this.drag = null;
    $("canvas").classList.remove("dragging");
    const target = drag?.isMoving && this.spotAt(event);
    if (target && target.key !== drag.spot.key) actions.move(drag.spot, target, event.ctrlKey || event.metaKey || event.altKey);
  },
};

$("canvas").onpointerdown = (event) => canvas.press(event);
addEventListener("pointermove", (event) => canvas.follow(event));
addEventListener("pointerup", (event) => canvas.release(event));
$("canvas").addEventListener("wheel", (event) => {
  if (!event.ctrlKey && !event.metaKey) return;
  event.preventDefault();
  canvas.setZoom(canvas.zoom * (event.deltaY < 0 ? 1.15 : 1 / 1.15));
}, { passive: false });
$("zoom-in").onclick = () => canvas.setZoom(canvas.zoom * 1.25);
$("zoom-out").onclick = () => canvas.setZoom(canvas.zoom / 1.25);
$("zoom-fit").onclick = () => canvas.setZoom(canvas.fitting(0.1));
