// Brings the report's tables and drawings to life. What the user did to them outlasts new numbers.
const figures = {
  memory: new Map(),

  enhance(view, tab) {
    const remembered = (kind, at) => {
      const key = `${tab}|${kind}|${at}`;
      if (!this.memory.has(key)) this.memory.set(key, { folded: new Set() });
      return this.memory.get(key);
    };
    view.querySelectorAll("table").forEach((table, at) => this.sortable(table, remembered("table", at)));
    view.querySelectorAll("figure > svg:not(.chart)").forEach((svg, at) => this.movable(svg, remembered("figure", at)));
    this.choosable(view, remembered("choice", 0));
    view.querySelectorAll("svg a").forEach((link) => this.transfer(view, link));
  },

  // Goes to the sheet, and marks the gate there.
  transfer(view, link) {
    link.setAttribute("aria-label", `Transfer to sheet ${link.textContent}`);
    link.onclick = (event) => {
      event.preventDefault();
      event.stopPropagation();
      const target = view.querySelector(link.getAttribute("href"));
      view.querySelector(".arrived")?.classList.remove("arrived");
      target?.classList.add("arrived");
      target?.closest("figure").scrollIntoView({ block: "start" });
      target?.closest("figure").querySelector("button").focus({ preventScroll: true });
    };
  },

  sortable(table, memory) {
    const heads = [...table.tHead.rows[0].cells];
    const key = (row) => {
      const text = row.cells[memory.column].textContent;
      const number = /^-?[\d.]/.test(text) ? parseFloat(text.replaceAll(",", "")) : NaN;
      return { text, number: text === "infinite" ? Infinity : number, empty: text === "" || text === "-" };
    };
    const sort = () => {
      heads.forEach((head, at) => (head.ariaSort = at !== memory.column ? null : memory.sign > 0 ? "ascending" : "descending"));
      const rows = [...table.tBodies[0].rows].map((row) => ({ row, ...key(row) }));
      rows.sort((a, b) => a.empty - b.empty || memory.sign * (a.number - b.number || a.text.localeCompare(b.text, undefined, { numeric: true })));
      table.tBodies[0].append(...rows.map(({ row }) => row));
    };
    heads.forEach((head, at) => this.pressable(head, () => {
      Object.assign(memory, { sign: memory.column === at ? -memory.sign : 1, column: at });
      sort();
    }));
    if (memory.column < heads.length) sort();
  },

  pressable(target, act) {
    Object.assign(target, { tabIndex: 0, onclick: act });
    target.addEventListener("keydown", (event) => event.key === "Enter" && act());
  },

  movable(svg, memory) {
    const { x, y, width, height } = svg.viewBox.baseVal;
    const whole = [x, y, width, height];
    const show = (box) => svg.setAttribute("viewBox", (memory.box = box).join(" "));
    const zoom = (factor, centre) => {
      const [left, top, wide, high] = memory.box;
      const { x, y } = centre ?? { x: left + wide / 2, y: top + high / 2 };
      show([x - (x - left) * factor, y - (y - top) * factor, wide * factor, high * factor]);
    };
    const under = (event) => new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
    svg.style.height = `${Math.max(140, Math.min(svg.height.baseVal.value, svg.height.baseVal.value * svg.parentNode.parentNode.clientWidth / svg.width.baseVal.value))}px`;
    svg.parentNode.classList.add("movable");
    show(Math.abs(memory.width / width - 1) < 0.05 && memory.moved ? memory.box : whole);
    memory.width = width;
    const tool = (sign, ariaLabel, act) => element("button", { ariaLabel, onclick: () => { memory.moved = sign !== "Fit"; act(); } }, sign);
    const hint = "Drag to pan, Ctrl and wheel to zoom" + (svg.querySelector(".branch") ? ", click a gate to fold it." : ".");
    svg.before(element("div", { className: "tools" }, element("span", {}, hint),
      tool("+", "Zoom in", () => zoom(0.7)), tool("−", "Zoom out", () => zoom(1 / 0.7)), tool("Fit", "Fit", () => show(whole))));
    svg.addEventListener("wheel", (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      memory.moved = true;
      zoom(Math.exp(Math.max(-0.3, Math.min(0.3, event.deltaY / 300))), under(event));
    }, { passive: false });
    let grip = null;
    let travelled = 0;
    svg.onpointerdown = (event) => { grip = under(event); travelled = 0; };
    svg.onpointermove = (event) => {
      if (!grip || !event.buttons) return;
      const now = under(event);
      travelled += Math.abs(event.movementX) + Math.abs(event.movementY);
      memory.moved = true;
      show([memory.box[0] + grip.x - now.x, memory.box[1] + grip.y - now.y, ...memory.box.slice(2)]);
    };
    svg.querySelectorAll(".node:has(> .branch)").forEach((node) => {
      const name = (each) => (each ? `${name(each.parentNode.closest(".node"))}/${each.lastChild.firstChild.textContent}${this.place(each)}` : "");
      node.classList.toggle("folded", memory.folded.has(name(node)));
      node.lastChild.onclick = () => travelled < 5 && memory.folded[node.classList.toggle("folded") ? "add" : "delete"](name(node));
    });
  },

  // Tells apart gates without names.
  place(node) {
    return node.querySelector("[data-fault]")?.dataset.fault ?? "";
  },

  choosable(view, memory) {
    const rows = [...view.querySelectorAll("tr[data-faults]")];
    const identity = (row) => `${row.closest("table").rows[0].cells[0].textContent}|${row.dataset.faults}`;
    const show = () => {
      const chosen = rows.find((row) => identity(row) === memory.chosen);
      rows.forEach((row) => row.classList.toggle("chosen", row === chosen));
      view.querySelectorAll(".lit").forEach((node) => node.classList.remove("lit"));
      if (chosen) this.light(chosen.closest("section"), new Set(chosen.dataset.faults.split("\n")));
    };
    rows.forEach((row) => this.pressable(row, () => {
      memory.chosen = memory.chosen === identity(row) ? null : identity(row);
      show();
      view.querySelector(".lit")?.closest("figure").scrollIntoView({ block: "nearest" });
    }));
    show();
  },

  // Lights the gates that the faults make true. If they do not reach the top, lights the ways up from them.
  light(section, faults) {
    const top = section.querySelector(".node");
    const inputs = (node) => node.dataset.transfer
      ? [...section.querySelectorAll(`.node[data-page="${node.dataset.transfer}"]`)]
      // A gate's inputs may go on on another sheet.
      : [...node.querySelectorAll(":scope > .branch > .node")].flatMap((input) => ("more" in input.dataset ? inputs(input).flatMap(inputs) : [input]));
    const once = (compute) => {
      const known = new Map();
      return (node) => (known.has(node) ? known : known.set(node, compute(node))).get(node);
    };
    const holds = once((node) => {
      const count = inputs(node).filter(holds).length;
      if (node.dataset.transfer) return count > 0;
      if (node.dataset.kind === "not") return count === 0;
      return node.dataset.kind === "true" || faults.has(node.dataset.fault) || count >= Number(node.dataset.needed);
    });
    const leads = once((node) => faults.has(node.dataset.fault) || inputs(node).some(leads));
    const shines = top && holds(top) ? holds : leads;
    const mark = once((node) => {
      node.classList.add("lit");
      inputs(node).filter(shines).forEach(mark);
    });
    if (top && shines(top)) mark(top);
  },
};
