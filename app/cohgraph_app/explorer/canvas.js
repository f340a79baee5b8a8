// Draws the scenes of figures/scene.py as SVG, and links their highlights.
// Text from a study only ever goes into textContent.

const SVG = "http://www.w3.org/2000/svg";
const THEME = { ink: "currentColor", paper: "var(--st-background-color)" };
const WIDEST = 1150; // a longer timeline starts at its left end, and pans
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
  if (!(shape.tip || shape.pick || shape.hover)) set("pointer-events", "none");
  element.shape = shape;
  return element;
}

// The rule of Shape.opacity_under.
function opacityUnder({ tags, hidden, opacity = 1 }, focus, dimmed) {
  if (hidden) return focus.some((tag) => tags.includes(tag)) ? opacity : 0;
  const isOther = (tag) => !tags.includes(tag) && tags.some((own) => kindOf(own) === kindOf(tag));
  return focus.some(isOther) ? opacity * dimmed : opacity;
}

class Figure {
  constructor({ name, drawing, zoomable }) {
    const { width, height, layers } = JSON.parse(drawing);
    Object.assign(this, { name, drawing, width, height, tagged: [] });
    this.svg = create("svg", {
      role: "img",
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
      }
    }
    this.home = [0, 0, zoomable ? Math.min(width, WIDEST) : width, height];
    this.look(this.home);
    this.svg.style.aspectRatio = `${this.home[2]} / ${height}`;
    this.svg.style.maxWidth = `${1.35 * this.home[2]}px`;
    this.tools = html("div", { class: "tools" });
    if (zoomable) this.allowZoom();
    for (const kind of ["SVG", "PNG"]) {
      this.tools.append(button(kind, `Download ${name} as ${kind}`, () => this.download(kind)));
    }
    this.element = html("figure", { "data-name": name });
    this.element.append(this.svg, this.tools);
  }

  look(box) {
    this.box = box;
    this.svg.setAttribute("viewBox", box.join(" "));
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
    const hint = html("span");
    hint.textContent = "Drag to pan; Ctrl and scroll to zoom.";
    const whole = this.width / this.home[2];
    this.tools.append(
      hint,
      button("+", "Zoom in", () => this.zoom(1.4)),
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

  // The whole figure with its highlight, in dark on white whatever the theme.
  async download(kind) {
    const { width, height } = this;
    const copy = this.svg.cloneNode(true);
    copy.removeAttribute("style");
    const settings = { width, height, viewBox: `0 0 ${width} ${height}`, color: "#222222" };
    for (const [key, value] of Object.entries(settings)) copy.setAttribute(key, value);
    copy.setAttribute("font-family", "Helvetica, Arial, sans-serif");
    copy.prepend(create("rect", { width, height, fill: "#ffffff" }));
    copy.querySelectorAll('[display="none"], [fill="#00000000"]:not([stroke])').forEach((e) => e.remove());
    copy.querySelectorAll('[fill="#00000000"]').forEach((e) => e.setAttribute("fill", "none"));
    const text = new XMLSerializer().serializeToString(copy).replaceAll(THEME.paper, "#ffffff");
    let blob = new Blob([text], { type: "image/svg+xml" });
    if (kind === "PNG") {
      const image = new Image();
      image.src = `data:image/svg+xml,${encodeURIComponent(text)}`;
      await image.decode();
      const scale = Math.min(3, 16000 / Math.max(width, height));
      const sheet = new OffscreenCanvas(width * scale, height * scale);
      sheet.getContext("2d").drawImage(image, 0, 0, sheet.width, sheet.height);
      blob = await sheet.convertToBlob();
    }
    const href = URL.createObjectURL(blob);
    html("a", { href, download: `${this.name}.${kind.toLowerCase()}` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  }
}

class Canvas {
  constructor(parent) {
    this.figures = new Map();
    this.root = parent.appendChild(html("div", { class: "canvas" }));
    this.tip = parent.appendChild(html("div", { class: "tip", role: "tooltip", hidden: "" }));
    this.clear = button("Clear selection", "Clear the selection", () => this.select(null));
    this.root.onclick = ({ target }) => this.pick(target.shape?.pick);
    this.root.onpointermove = (event) => this.point(event.target.shape ?? {}, event);
    this.root.onpointerleave = () => this.point({});
  }

  update({ data, setTriggerValue }) {
    const before = this.figures;
    this.figures = new Map();
    const columns = data.columns.map((panels, i) => {
      const column = html("div", { class: "column", style: `flex:${data.shares[i]} 1 0` });
      for (const panel of panels) {
        const kept = before.get(panel.name); // an unchanged figure keeps its zoom
        const figure = kept?.drawing === panel.drawing ? kept : new Figure(panel);
        this.figures.set(panel.name, figure);
        column.append(figure.element);
      }
      return column;
    });
    this.root.replaceChildren(...columns);
    const { tools } = this.figures.values().next().value;
    tools.insertBefore(this.clear, tools.querySelector("button"));

    // A selection in the address holds on arrival; another recording numbers its FUs anew.
    const shared = new URLSearchParams(location.search).get("selected");
    const selected = !this.data ? shared : this.data.scope === data.scope ? this.selected : null;
    Object.assign(this, { data, send: setTriggerValue, view: data.view });
    const exists = (figure) => figure.tagged.some(({ shape }) => shape.pick === selected);
    this.select([...this.figures.values()].some(exists) ? selected : null);
  }

  pick(tag) {
    if (!tag) return;
    if (kindOf(tag) !== "view") return this.select(tag === this.selected ? null : tag);
    this.view = tag;
    this.paint();
    this.send("view", tag.slice("view:".length));
  }

  select(tag) {
    this.selected = tag;
    this.clear.disabled = !tag;
    if (this.data.scope) {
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
