// Which part of the map is in view, and the wheel, drags and pinches that change it.

const MARGIN = 45; // Pixels left around what is brought into view.
const DRAG = 4; // A pointer that moves fewer pixels than this has clicked.
const SCALES = { least: 1e-6, most: 2000 }; // Pixels for each unit of the drawing, whose home is 1,000 units across.

class Viewport {
  // `listener` hears of what the user does: changed(), hovered(pixel or null) and clicked(pixel).
  constructor(frame, drawing, listener) {
    Object.assign(this, { frame, drawing, listener, x: 0, y: 0, scale: 1 });
    this.measure();
    new ResizeObserver(() => (this.measure(), this.draw())).observe(frame);
    this.followWheel();
    this.followPointers();
  }

  measure() {
    this.width = this.frame.clientWidth;
    this.height = this.frame.clientHeight;
    this.frame.style.setProperty("--shape", this.width / this.height); // On paper the map keeps this shape.
  }

  pixelOf(point) {
    return { x: (point.x - this.x) * this.scale + this.width / 2, y: (point.y - this.y) * this.scale + this.height / 2 };
  }

  shows(point) {
    const { x, y } = this.pixelOf(point);
    return x >= 0 && x <= this.width && y >= 0 && y <= this.height;
  }

  draw() {
    const [width, height] = [this.width / this.scale, this.height / this.scale];
    this.drawing.setAttribute("viewBox", `${this.x - width / 2} ${this.y - height / 2} ${width} ${height}`);
    this.listener.changed();
  }

  move(right, down) {
    this.x += right / this.scale;
    this.y += down / this.scale;
    this.draw();
  }

  // What is under the pixel stays there.
  zoom(factor, pixel = { x: this.width / 2, y: this.height / 2 }) {
    const before = this.scale;
    this.scale = Math.min(Math.max(before * factor, SCALES.least), SCALES.most);
    const growth = this.scale / before - 1;
    this.move((pixel.x - this.width / 2) * growth, (pixel.y - this.height / 2) * growth);
  }

  fit(points, margin = MARGIN) {
    const span = (axis) => points.reduce(([a, b], p) => [Math.min(a, p[axis]), Math.max(b, p[axis])], [Infinity, -Infinity]);
    const [[left, right], [top, bottom]] = [span("x"), span("y")];
    const scale = Math.min((this.width - 2 * margin) / (right - left), (this.height - 2 * margin) / (bottom - top));
    if (Number.isFinite(scale) && scale > 0) this.scale = Math.min(scale, SCALES.most);
    [this.x, this.y] = [(left + right) / 2, (top + bottom) / 2];
    this.draw();
  }

  pixelAt(event) {
    const box = this.drawing.getBoundingClientRect();
    return { x: event.clientX - box.left, y: event.clientY - box.top };
  }

  followWheel() {
    const onWheel = (event) => {
      if (!event.ctrlKey && !event.metaKey) return; // The plain wheel scrolls the page. A touchpad's pinch sets ctrlKey.
      event.preventDefault();
      const pixels = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? event.deltaY : 30 * event.deltaY;
      this.zoom(Math.exp(-pixels / 300), this.pixelAt(event));
    };
    this.frame.addEventListener("wheel", onWheel, { passive: false });
  }

  followPointers() {
    const pressed = new Map(); // Pointer → where it was last. There are two in a pinch.
    let travelled = 0;
    this.frame.onpointerdown = (event) => {
      if (event.button !== 0) return;
      travelled = pressed.size ? Infinity : 0;
      pressed.set(event.pointerId, this.pixelAt(event));
      this.frame.setPointerCapture(event.pointerId);
    };
    this.frame.onpointermove = (event) => {
      const [before, now] = [pressed.get(event.pointerId), this.pixelAt(event)];
      if (!before) return this.listener.hovered(now);
      const other = [...pressed.values()].find((pixel) => pixel !== before);
      pressed.set(event.pointerId, now);
      travelled += distance(before, now);
      if (other) this.zoom(Math.max(distance(now, other), 1) / Math.max(distance(before, other), 1), other);
      else this.move(before.x - now.x, before.y - now.y);
    };
    this.frame.onpointerup = (event) => {
      if (pressed.delete(event.pointerId) && travelled < DRAG) this.listener.clicked(this.pixelAt(event));
    };
    this.frame.onpointercancel = (event) => pressed.delete(event.pointerId);
    this.frame.onpointerleave = () => this.listener.hovered(null);
  }
}

function distance(a, b) {
  return Math.hypot(a.x - b.x, a.y - b.y);
}

function distanceToSegment(point, a, b) {
  const [dx, dy] = [b.x - a.x, b.y - a.y];
  const along = ((point.x - a.x) * dx + (point.y - a.y) * dy) / (dx * dx + dy * dy || 1);
  const share = Math.min(Math.max(along, 0), 1);
  return distance(point, { x: a.x + share * dx, y: a.y + share * dy });
}
