// Draws the scenes of figures/scene.py as SVG, and links their highlights.
// Text from a study only ever goes into textContent.

const SVG = "http://www.w3.org/2000/svg";
const THEME = { ink: "currentColor", paper: "var(--st-background-color)" };
const WIDEST = 700; // a longer timeline starts at its left end, and pans
const LEGIBLE = 7; // pixels; a smaller name shows once the view is zoomed
const MOST_STOPS = 120; // for the Tab key, in one figure
const bytesOf = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
const kindOf = (tag) => tag.slice(0, tag.indexOf(":"));

function create(name, attributes = {}, namespace = SVG) {
  const element = document.createElementNS(namespace, name);
  for (const [key, value] of Object.entries(attributes)) {
    if (value !== undefined) element.setAttribute(key, value);
  }
  return element;
}

const html = (name, attributes) => create(name, attributes, "http://www.w3.org/1999/xhtml");

function button(label, title, action) {
  const element = html("button", { title });
  element.textContent = label;
  element.onclick = action;
  return element;
}

function outline({ parts, flowing, fill }) {
  let d = "";
  for (const p of parts) {
    d += `M${p[0]} ${p[1]}`;
    for (let i = 2; i < p.length; i += 2) {
      const middle = ((p[i - 2] + p[i]) / 2).toFixed(1);
      d += flowing ? `C${middle} ${p[i - 1]} ${middle} ${p[i + 1]} ` : "L";
      d += `${p[i]} ${p[i + 1]}`;
    }
    if (fill) d += "Z";
  }
  return d;
}

function bareElement(shape) {
  if (shape.parts) return create("path", { d: outline(shape) });
  if (shape.radius) return create("circle", { cx: shape.x, cy: shape.y, r: shape.radius });
  if (shape.pixels) {
    const [x, y, width, height] = shape.box;
    const href = `data:image/png;base64,${shape.pixels}`;
    const style = "image-rendering:pixelated";
    return create("image", { x, y, width, height, href, style, preserveAspectRatio: "none" });
  }
  const text = create("text", {
    x: shape.x,
    y: shape.y,
    dy: "0.35em",
    fill: THEME.ink,
    "font-size": shape.size,
    "font-weight": shape.bold ? 700 : undefined,
    "text-anchor": shape.anchor,
    transform: shape.upright ? `rotate(-90 ${shape.x} ${shape.y})` : undefined,
  });
  if (shape.halo) {
    text.setAttribute("style", `stroke:${THEME[shape.halo] ?? shape.halo};stroke-width:3;paint-order:stroke`);
  }
  text.textContent = shape.text;
  return text;
}

function elementOf(shape) {
  const element = bareElement(shape);
  const set = (name, value) => value !== undefined && element.setAttribute(name, value);
  set("fill", THEME[shape.fill] ?? shape.fill);
  set("stroke", THEME[shape.stroke] ?? shape.stroke);
  set("stroke-width", shape.width);
  set("opacity", shape.opacity);
  set("data-tags", shape.tags?.join(" "));
  set("data-pick", shape.pick);
  set("data-hover", shape.hover);
  if (!(shape.tip || shape.pick || shape.hover || shape.values)) set("pointer-events", "none");
  element.shape = shape;
  return element;
}

// The rule of Shape.opacity_under.
function opacityUnder({ tags, hidden, opacity = 1 }, focus, dimmed) {
  if (hidden) return focus.some((tag) => tags.includes(tag)) ? opacity : 0;
  const isOther = (tag) => !tags.includes(tag) && tags.some((own) => kindOf(own) === kindOf(tag));
  return focus.some(isOther) ? opacity * dimmed : opacity;
}

// The pair of a matrix that is under the pointer.
function pairAt({ target, clientX, clientY }) {
  const { labels, values } = target.shape;
  const { left, top, width } = target.getBoundingClientRect();
  const indexOf = (offset) => Math.min(Math.max(Math.floor((offset / width) * labels.length), 0), labels.length - 1);
  const [row, column] = [indexOf(clientY - top), indexOf(clientX - left)];
  target.values ??= new Int16Array(bytesOf(values).buffer);
  const value = target.values[row * labels.length + column];
  return `${labels[row]} and ${labels[column]}: ${value === -32768 ? "no value" : (value / 1e4).toFixed(3)}`;
}

function save({ name, contents }) {
  const href = URL.createObjectURL(new Blob([bytesOf(contents)]));
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

class Figure {
  constructor({ name, drawing, zoomable, isFile }, widths, download) {
    const { width, height, layers } = JSON.parse(drawing);
    Object.assign(this, { name, drawing, width, height, tagged: [], sticky: [], small: [] });
    const stops = new Set();
    this.svg = create("svg", {
      role: "group",
      "aria-label": name,
      fill: "none",
      "fill-rule": "evenodd",
      "stroke-linecap": "round",
      "stroke-linejoin": "round",
    });
    for (const [x, y, shapes] of layers) {
      const layer = this.svg.appendChild(create("g", { transform: `translate(${x} ${y})` }));
      for (const shape of shapes) {
        const element = layer.appendChild(elementOf(shape));
        if (shape.tags) this.tagged.push(element);
        if (shape.sticky) this.sticky.push(element);
        if (shape.control && shape.size < LEGIBLE) this.small.push(element);
        if (shape.pick && shape.tip && !stops.has(shape.pick) && stops.size < MOST_STOPS) {
          stops.add(shape.pick);
          element.setAttribute("tabindex", 0);
          element.setAttribute("role", "button");
          element.setAttribute("aria-label", shape.tip);
        }
      }
    }
    this.home = [0, 0, zoomable ? Math.min(width, WIDEST) : width, height];
    this.look(this.home);
    this.svg.style.aspectRatio = `${this.home[2]} / ${height}`;
    this.svg.style.maxWidth = `${1.25 * this.home[2]}px`;
    this.tools = html("div", { class: "tools" });
    if (zoomable) this.allowZoom();
    const size = html("select", { "aria-label": `Width of ${name} on paper` });
    size.append(new Option("As shown", ""), ...widths.map((mm) => new Option(`${mm} mm`, mm)));
    if (isFile) this.tools.append(size);
    for (const form of isFile ? ["SVG", "PDF", "PNG"] : []) {
      this.tools.append(button(form, `Download ${name} as ${form}`, () => download(name, form.toLowerCase(), +size.value)));
    }
    this.element = html("figure", { "data-name": name });
    this.element.append(this.svg, this.tools);
  }

  look(box) {
    this.box = box;
    this.svg.setAttribute("viewBox", box.join(" "));
    for (const element of this.sticky) {
      const [top, most] = element.shape.sticky;
      element.setAttribute("transform", `translate(0 ${Math.min(Math.max(box[1] - top, 0), most)})`);
    }
    for (const { style, shape } of this.small) {
      style.visibility = (shape.size * this.home[2]) / box[2] < LEGIBLE ? "hidden" : "visible";
    }
  }

  zoom(factor, at) {
    const [x, y, width, height] = this.box;
    const { x: cx, y: cy } = at ?? { x: x + width / 2, y: y + height / 2 };
    const f = Math.min(Math.max(width / factor, 60), 1.2 * this.width) / width;
    this.look([cx - (cx - x) * f, cy - (cy - y) * f, width * f, height * f]);
  }

  allowZoom() {
    const { svg } = this;
    const unit = () => this.box[2] / svg.clientWidth;
    const pan = (dx, dy) => this.look([this.box[0] + dx, this.box[1] + dy, ...this.box.slice(2)]);
    const whole = this.width / this.home[2];
    this.tools.append(
      button("+", "Zoom in, as Ctrl and scrolling does. Drag to pan.", () => this.zoom(1.4)),
      button("−", "Zoom out", () => this.zoom(1 / 1.4)),
      button("All", "Show all timesteps", () => this.look([0, 0, this.width, this.height * whole])),
      button("Reset", "Reset the zoom", () => this.look(this.home)),
    );
    svg.classList.add("zoomable");
    svg.onwheel = (event) => {
      const point = new DOMPoint(event.clientX, event.clientY);
      if (event.ctrlKey || event.metaKey) {
        this.zoom(Math.exp(-event.deltaY / 300), point.matrixTransform(svg.getScreenCTM().inverse()));
      } else if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) {
        pan(event.deltaX * unit(), 0);
      } else {
        return;
      }
      event.preventDefault();
    };
    let last = null;
    svg.onpointerdown = (event) => ([last, this.dragged] = [event, false]);
    svg.onpointerup = svg.onpointerleave = () => (last = null);
    svg.onpointermove = (event) => {
      if (!last) return;
      const [dx, dy] = [last.clientX - event.clientX, last.clientY - event.clientY];
      if (!this.dragged && Math.hypot(dx, dy) < 4) return;
      pan(dx * unit(), dy * unit());
      [last, this.dragged] = [event, true];
    };
    svg.addEventListener("click", (event) => this.dragged && event.stopPropagation());
  }
}

class Canvas {
  constructor(parent) {
    this.figures = new Map();
    this.root = parent.appendChild(html("div", { class: "canvas" }));
    this.tip = parent.appendChild(html("div", { class: "tip", role: "tooltip", hidden: "" }));
    this.clear = button("Clear selection", "Clear the selection", () => this.select(null));
    this.root.onclick = ({ target }) => this.pick(target.shape?.pick);
    this.root.onkeydown = (event) => {
      if (!event.target.shape || !["Enter", " "].includes(event.key)) return;
      event.preventDefault();
      this.pick(event.target.shape.pick);
    };
    this.root.onpointermove = (event) => {
      const { shape = {} } = event.target;
      this.point(shape.values ? { tip: pairAt(event) } : shape, event);
    };
    this.root.onpointerleave = () => this.point({});
  }

  update({ data, setTriggerValue }) {
    const [before, focused] = [this.figures, this.root.getRootNode().activeElement];
    const download = (name, form, width) =>
      this.send("download", { name, form, width, focus: [this.selected].filter(Boolean) });
    this.figures = new Map();
    const columns = data.columns.map((panels, i) => {
      const column = html("div", { class: "column", style: `flex:${data.shares[i]} 1 0` });
      for (const panel of panels) {
        const kept = before.get(panel.name); // an unchanged figure keeps its zoom
        const figure = kept?.drawing === panel.drawing ? kept : new Figure(panel, data.widths, download);
        this.figures.set(panel.name, figure);
        column.append(figure.element);
      }
      return column;
    });
    this.root.replaceChildren(...columns);
    focused?.focus({ preventScroll: true });
    if (data.file && data.file.id !== this.data?.file?.id) save(data.file);
    const { tools } = this.figures.values().next().value;
    tools.insertBefore(this.clear, tools.querySelector("button, select"));

    // A selection in the address holds on arrival; another recording numbers its FUs anew.
    const shared = data.isShared && new URLSearchParams(location.search).get("selected");
    const selected = !this.data ? shared : this.data.scope === data.scope ? this.selected : null;
    Object.assign(this, { data, send: setTriggerValue, view: data.view });
    const exists = (figure) => figure.tagged.some(({ shape }) => shape.pick === selected);
    this.select([...this.figures.values()].some(exists) ? selected : null);
  }

  pick(tag) {
    if (!tag) return;
    if (kindOf(tag) === "fu" || kindOf(tag) === "hyperedge") return this.select(tag === this.selected ? null : tag);
    if (!this.data.calls.includes(kindOf(tag))) return;
    if (["view", "segment"].includes(kindOf(tag))) this.view = tag;
    this.paint();
    this.send("pick", tag);
  }

  select(tag) {
    this.selected = tag;
    this.clear.disabled = !tag;
    if (this.data.isShared) {
      const address = new URL(location);
      tag ? address.searchParams.set("selected", tag) : address.searchParams.delete("selected");
      if (address.href !== location.href) history.replaceState(history.state, "", address);
    }
    this.paint();
  }

  point({ tip, hover }, event) {
    this.tip.hidden = !tip;
    if (tip) {
      this.tip.textContent = tip;
      this.tip.style.left = `${Math.min(event.clientX + 14, innerWidth - this.tip.offsetWidth - 8)}px`;
      this.tip.style.top = `${event.clientY + 16}px`;
    }
    if (hover !== this.hovered) {
      this.hovered = hover;
      this.paint();
    }
  }

  paint() {
    const focus = [this.selected, this.hovered, this.view].filter(Boolean);
    for (const figure of this.figures.values()) {
      for (const element of figure.tagged) {
        // What is followed shows in full, also outside the selection.
        const isFollowed = element.shape.tags.includes(this.hovered);
        const opacity = isFollowed ? 1 : opacityUnder(element.shape, focus, this.data.dimmed);
        element.classList.toggle("followed", isFollowed && element.shape.hover === this.hovered && !element.shape.fill);
        if (opacity !== element.shown) {
          element.shown = opacity;
          element.setAttribute("opacity", opacity);
          element.setAttribute("display", opacity ? "inline" : "none");
        }
      }
    }
  }
}

export default function (component) {
  const parent = component.parentElement;
  parent.canvas ??= new Canvas(parent);
  parent.canvas.update(component);
}
