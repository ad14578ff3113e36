// Which part of the plane the map shows: zoom by wheel or buttons, pan by dragging.

import { $, rem } from "./draw.js";

const DRAG_PX = 4;

export class Camera {
  constructor(element, places, onChange) {
    const along = (axis) => places.map((place) => place[axis]);
    this.low = [0, 1].map((axis) => Math.min(...along(axis)));
    this.span = [0, 1].map((axis) => Math.max(...along(axis)) - this.low[axis]);
    this.element = element;
    this.onChange = onChange;
    this.fit();
    new ResizeObserver(onChange).observe(element.parentElement);
    element.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
    element.addEventListener("pointerdown", (event) => this.#drag(event));
    $("zoom-in").onclick = () => this.zoomBy(1.6);
    $("zoom-out").onclick = () => this.zoomBy(1 / 1.6);
    $("zoom-fit").onclick = () => this.fit();
  }

  // The plane's point [x, y] is at (left + x * scale, top + y * scale).
  get frame() {
    const { width, height } = this.element.getBoundingClientRect();
    const room = [Math.max(width - 11 * rem(), 50), Math.max(height - 3.6 * rem(), 50)];
    const fitted = Math.min(...room.map((pixels, axis) => pixels / this.span[axis]));
    const scale = this.zoom * (Number.isFinite(fitted) ? fitted : room[0]);
    const [x, y] = this.centre;
    return { width, height, scale, left: width / 2 - x * scale, top: height / 2 - y * scale };
  }

  fit() {
    this.zoom = 1;
    this.lookAt(this.low.map((low, axis) => low + this.span[axis] / 2));
  }

  lookAt(centre) {
    const slack = Math.max(...this.span) / 10;
    this.centre = centre.map((value, axis) =>
      Math.min(Math.max(value, this.low[axis] - slack), this.low[axis] + this.span[axis] + slack),
    );
    this.onChange();
  }

  // `offset` is the pixel that stays in place, from the middle.
  zoomBy(factor, offset = [0, 0]) {
    const before = this.frame.scale;
    this.zoom = Math.min(Math.max(this.zoom * factor, 0.7), 200);
    const shift = 1 / before - 1 / this.frame.scale;
    this.lookAt(this.centre.map((value, axis) => value + offset[axis] * shift));
  }

  #wheel(event) {
    event.preventDefault();
    const { left, top, width, height } = this.element.getBoundingClientRect();
    const offset = [event.clientX - left - width / 2, event.clientY - top - height / 2];
    this.zoomBy(Math.exp(-event.deltaY * (event.deltaMode ? 0.06 : 0.002)), offset);
  }

  #drag(start) {
    if (start.button) return;
    const [from, { scale }, until] = [this.centre, this.frame, new AbortController()];
    const move = (event) => {
      const moved = [event.clientX - start.clientX, event.clientY - start.clientY];
      this.dragged ||= Math.hypot(...moved) > DRAG_PX;
      if (this.dragged) this.lookAt(from.map((value, axis) => value - moved[axis] / scale));
    };
    this.dragged = false;
    addEventListener("pointermove", move, until);
    for (const end of ["pointerup", "pointercancel"]) addEventListener(end, () => until.abort(), until);
  }
}
