// What part of the world is on the screen, and the gestures that change it.

import { WORLD } from "./roads.js";

const CLOSEST = 0.25; // pixels a unit: about a metre in 15 pixels
const CLICK_PIXELS = 6;
const PAN_KEYS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const ZOOM_KEYS = { "+": 2, "=": 2, "-": 0.5 };

export class View {
  x = 0; // of the centre, in world units
  y = 0;
  scale = 1e-3; // pixels a unit
  width = 1;
  height = 1;
  #farthest = 0;
  #glide = null;

  constructor(changed) {
    this.changed = changed;
  }

  toScreen([x, y]) {
    return [
      (x - this.x) * this.scale + this.width / 2,
      (y - this.y) * this.scale + this.height / 2,
    ];
  }

  toWorld([x, y]) {
    return [
      (x - this.width / 2) / this.scale + this.x,
      (y - this.height / 2) / this.scale + this.y,
    ];
  }

  get middle() {
    return [this.width / 2, this.height / 2];
  }

  /** Shows a box of the world within a box of the screen. */
  fit([left, top, right, bottom], [x, y, toX, toY]) {
    const scales = [Math.max(toX - x, 50) / (right - left), Math.max(toY - y, 50) / (bottom - top)];
    this.scale = Math.min(...scales, CLOSEST / 4);
    this.#farthest = this.scale / 8;
    this.#glide = null;
    [this.x, this.y] = [(left + right) / 2, (top + bottom) / 2];
    this.pan((x + toX - this.width) / 2, (y + toY - this.height) / 2);
  }

  pan(right, down) {
    const onEarth = (value) => Math.max(-WORLD / 2, Math.min(value, WORLD / 2));
    this.x = onEarth(this.x - right / this.scale);
    this.y = onEarth(this.y - down / this.scale);
    this.changed();
  }

  zoom(factor, pixel) {
    const held = this.toWorld(pixel);
    this.scale = Math.max(this.#farthest, Math.min(this.scale * factor, CLOSEST));
    const [x, y] = this.toScreen(held);
    this.pan(pixel[0] - x, pixel[1] - y);
  }

  /** Zooms over a moment. */
  glide(factor, pixel = this.middle) {
    if (matchMedia("(prefers-reduced-motion)").matches) return this.zoom(factor, pixel);
    const left = factor * (this.#glide?.left ?? 1);
    const glide = (this.#glide = { left });
    let before = performance.now();
    const step = () => {
      if (this.#glide !== glide) return;
      const now = performance.now();
      const done = Math.abs(Math.log(glide.left)) < 0.005;
      const part = done ? glide.left : glide.left ** (1 - Math.exp((before - now) / 60));
      before = now;
      glide.left /= part;
      this.zoom(part, pixel);
      if (done) this.#glide = null;
      else requestAnimationFrame(step);
    };
    requestAnimationFrame(step);
  }
}

/** `element` fills the window. `actions` has pick(point), clear() and fit(). */
export function listen(element, view, actions) {
  const pointers = new Map();
  let pressed = null; // where a press began, while it can still be a click
  const at = (event) => [event.clientX, event.clientY];
  const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);

  element.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    element.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, at(event));
    pressed = pointers.size === 1 ? at(event) : null;
  });

  element.addEventListener("pointermove", (event) => {
    const [from, to] = [pointers.get(event.pointerId), at(event)];
    if (!from || (pressed && apart(pressed, to) < CLICK_PIXELS)) return;
    pressed = null;
    element.classList.add("dragged");
    pointers.set(event.pointerId, to);
    const other = [...pointers.values()].find((point) => point !== to);
    if (!other) return view.pan(to[0] - from[0], to[1] - from[1]);
    view.pan((to[0] - from[0]) / 2, (to[1] - from[1]) / 2);
    const spread = Math.max(apart(to, other), 1) / Math.max(apart(from, other), 1);
    view.zoom(spread, [(to[0] + other[0]) / 2, (to[1] + other[1]) / 2]);
  });

  for (const type of ["pointerup", "pointercancel"]) {
    element.addEventListener(type, (event) => {
      if (pressed && type === "pointerup") actions.pick(view.toWorld(pressed));
      pressed = null;
      pointers.delete(event.pointerId);
      element.classList.remove("dragged");
    });
  }

  const wheel = (event) => {
    event.preventDefault();
    // A pinch on a touchpad arrives as a wheel with Ctrl, in small steps.
    const pixels = event.deltaY * (event.deltaMode ? 33 : event.ctrlKey ? 5 : 1);
    view.glide(2 ** (-Math.max(-300, Math.min(pixels, 300)) / 250), at(event));
  };
  element.addEventListener("wheel", wheel, { passive: false });

  addEventListener("keydown", (event) => {
    const { key } = event;
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (key in PAN_KEYS) view.pan(...PAN_KEYS[key].map((sign) => 60 * sign));
    else if (key in ZOOM_KEYS) view.glide(ZOOM_KEYS[key]);
    else if (key === "0") actions.fit();
    else if (key === "Escape") actions.clear();
    else if (key === "Enter" && event.target === element) actions.pick([view.x, view.y]);
    else return;
    event.preventDefault();
  });
}
