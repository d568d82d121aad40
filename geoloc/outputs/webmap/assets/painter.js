// A canvas over the map, on which whole layers are drawn at once. Leaflet's own objects, one per shape,
// would be too slow for 50,000 of them.

const GRID_ZOOM = 18;
const INK = "#16283c";
const GOLD = "#ffd23f";
const FONT = '-apple-system, "Segoe UI", Roboto, "Liberation Sans", Arial, sans-serif';
const BATCH = 200; // Shapes in a path. Browsers slow down sharply on longer ones.
const OVERHANG = 0.15; // Of the view, drawn beyond each edge so that a short drag shows no gap.

const toLatLng = (spot) => L.CRS.EPSG3857.pointToLatLng(L.point(spot), GRID_ZOOM);
const toBounds = (box) => L.latLngBounds(toLatLng(box.slice(0, 2)), toLatLng(box.slice(2)));

class Painter {
  constructor(map, name, zIndex) {
    this.map = map;
    this.canvas = element("canvas", { id: name, "aria-hidden": "true" });
    this.context = this.canvas.getContext("2d");
    map.createPane(name).style.zIndex = zIndex;
    // This overlay takes any element, and scales it while the map zooms.
    this.overlay = L.svgOverlay(this.canvas, map.getBounds(), { pane: name }).addTo(map);
  }

  /** Clear the canvas, and lay it over the present view. */
  begin() {
    const { map, canvas, context } = this;
    const view = map.getPixelBounds();
    const margin = view.getSize().multiplyBy(OVERHANG).round();
    const size = view.getSize().add(margin.multiplyBy(2));
    const density = clamp(window.devicePixelRatio, document.body.classList.contains("printing") ? 2 : 1, 2);
    this.zoom = map.getZoom();
    this.scale = 2 ** (this.zoom - GRID_ZOOM);
    this.origin = view.min.subtract(margin);
    this.view = [margin.x, margin.y, size.x - margin.x, size.y - margin.y];
    this.box = [this.origin, this.origin.add(size)].flatMap(({ x, y }) => [x / this.scale, y / this.scale]);
    canvas.width = size.x * density;
    canvas.height = size.y * density;
    context.scale(density, density);
    context.lineJoin = context.lineCap = "round";
    this.overlay.setBounds(toBounds(this.box));
  }

  pixel([x, y]) {
    return [x * this.scale - this.origin.x, y * this.scale - this.origin.y];
  }

  /** Lay down what `paint` draws, which is done afresh only when the view has changed. */
  cached(paint) {
    const { canvas, context } = this;
    const view = String([this.box, canvas.width]);
    if (this.copy?.view !== view) {
      const { width, height } = canvas;
      this.context = element("canvas", { width, height }).getContext("2d");
      this.context.setTransform(context.getTransform());
      paint();
      this.copy = { view, canvas: this.context.canvas };
      this.context = context;
    }
    context.save();
    context.resetTransform();
    context.drawImage(this.copy.canvas, 0, 0);
    context.restore();
  }

  /**
   * Draw shapes with a `fill`, a `stroke` or both. A line can be moved `aside`, to the driver's right.
   * Islands and holes that span fewer pixels than `smallest` are left out, as clutter at this scale.
   */
  draw(
    shapes,
    numbers,
    { fill, stroke, width = 1, dash = [], alpha = 1, radius = () => 3, aside = 0, smallest },
  ) {
    const { context } = this;
    context.save();
    Object.assign(context, { fillStyle: fill, strokeStyle: stroke, lineWidth: width, globalAlpha: alpha });
    context.setLineDash(dash);
    let waiting = 0;
    const paint = () => {
      if (fill) context.fill();
      if (stroke) context.stroke();
      context.beginPath();
      waiting = 0;
    };
    context.beginPath();
    for (const shape of numbers) {
      if (!shapes.meets(shape, this.box)) continue;
      for (let path = shapes.firstPath[shape]; path < shapes.firstPath[shape + 1]; path++) {
        const [first, last] = [shapes.firstVertex[path], shapes.firstVertex[path + 1] - 1];
        if (shapes.dimensions[shape] === 0) this.traceDot(shapes.vertex(first), radius(shape));
        else if (!smallest || shapes.span(first, last) * this.scale > smallest)
          this.traceLine(shapes, first, last, aside);
      }
      if (++waiting === BATCH) paint();
    }
    paint();
    context.restore();
  }

  traceDot(spot, radius) {
    const [x, y] = this.pixel(spot);
    if (radius < 1.6) return this.context.rect(x - radius, y - radius, 2 * radius, 2 * radius);
    this.context.moveTo(x + radius, y);
    this.context.arc(x, y, radius, 0, 2 * Math.PI);
  }

  traceLine({ x, y }, first, last, aside) {
    const { context, scale, origin } = this;
    let [lastX, lastY] = [Infinity, Infinity];
    for (let v = first; v <= last; v++) {
      let atX = x[v] * scale - origin.x;
      let atY = y[v] * scale - origin.y;
      if (v < last && Math.abs(atX - lastX) + Math.abs(atY - lastY) < 1) continue;
      lastX = atX;
      lastY = atY;
      if (aside) {
        const [before, after] = [Math.max(v - 1, first), Math.min(v + 1, last)];
        const [dx, dy] = [x[after] - x[before], y[after] - y[before]];
        const factor = aside / (Math.hypot(dx, dy) || 1);
        atX -= dy * factor;
        atY += dx * factor;
      }
      if (v === first) context.moveTo(atX, atY);
      else context.lineTo(atX, atY);
    }
  }

  /** The pixel and heading at a share of the way along a line, and the line's length in pixels. */
  along(shapes, shape, share) {
    const { x, y } = shapes;
    const [first, end] = [shapes.start(shape), shapes.start(shape + 1)];
    const piece = (v) => Math.hypot(x[v] - x[v - 1], y[v] - y[v - 1]);
    let total = 0;
    for (let v = first + 1; v < end; v++) total += piece(v);
    let [v, left] = [first + 1, share * total];
    while (v < end - 1 && left > piece(v)) left -= piece(v++);
    const [dx, dy, part] = [x[v] - x[v - 1], y[v] - y[v - 1], left / (piece(v) || 1)];
    const [atX, atY] = this.pixel([x[v - 1] + part * dx, y[v - 1] + part * dy]);
    return { x: atX, y: atY, angle: Math.atan2(dy, dx), length: total * this.scale };
  }

  /** Run `paint` with the origin at a pixel, and the x axis along a heading. */
  turned({ x, y, angle = 0 }, paint) {
    this.context.save();
    this.context.translate(x, y);
    this.context.rotate(angle);
    this.context.beginPath();
    paint(this.context);
    this.context.restore();
  }
}
