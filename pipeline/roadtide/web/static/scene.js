// Keeps the two canvases up to date: the roads, and above them the route and the closures.

import { plainPainter } from "./paint-2d.js";
import { webglPainter } from "./paint-webgl.js";
import { View } from "./view.js";

// Where the roads take longer than this to draw, a gesture moves the last picture of them, and
// they are drawn again once it rests.
const SLOW_MS = 50;
const REST_MS = 180;

const MOST_SIGNS = 200;
const GROUND = "#090d15";
export const ROUTE = "#5fe6f2";

/** Gives a canvas a pixel for each of the screen's. */
export function sharpen(canvas) {
  const density = Math.min(devicePixelRatio, 2);
  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((n) =>
    Math.round(n * density),
  );
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  return density;
}

/** A canvas's context, cleared, that counts in CSS pixels. */
export function freshPen(canvas) {
  const density = sharpen(canvas);
  const pen = canvas.getContext("2d");
  pen.setTransform(density, 0, 0, density, 0, 0);
  pen.clearRect(0, 0, canvas.clientWidth, canvas.clientHeight);
  pen.lineJoin = pen.lineCap = "round";
  return pen;
}

export class Scene {
  roads = null;
  #trip = { points: [], line: [] };
  #canvas;
  #overlay;
  #paint;
  #pictured = null; // the corner and scale at which the roads were last drawn
  #outdated = false;
  #requested = false;
  #movedAt = 0;
  #costs = [Infinity]; // of the last few drawings, in milliseconds

  constructor(canvas, overlay, moved) {
    this.#canvas = canvas;
    this.#overlay = overlay;
    this.#paint = webglPainter(canvas, () => this.redraw()) ?? plainPainter(canvas);
    this.view = new View(() => {
      this.#movedAt = performance.now();
      this.redraw();
      moved();
    });
    const measure = () => Object.assign(this.view, { width: innerWidth, height: innerHeight });
    measure();
    addEventListener("resize", () => {
      measure();
      this.#pictured = null;
      this.redraw();
    });
  }

  redraw() {
    this.#outdated = true;
    this.#request();
  }

  showTrip(points, line) {
    this.#trip = { points, line };
    this.#request();
  }

  #request() {
    if (!this.#requested) requestAnimationFrame(() => this.#frame());
    this.#requested = true;
  }

  #frame() {
    this.#requested = false;
    if (!this.roads) return;
    this.#drawOverlay();
    if (!this.#outdated) return;
    const { view } = this;
    const started = performance.now();
    const slow = this.#costs.filter((cost) => cost > SLOW_MS).length > this.#costs.length / 2;
    if (slow && this.#pictured && started - this.#movedAt < REST_MS) {
      const [x, y] = view.toScreen(this.#pictured.corner);
      const growth = view.scale / this.#pictured.scale;
      this.#canvas.style.transform = `translate(${x}px, ${y}px) scale(${growth})`;
      return this.#request();
    }
    sharpen(this.#canvas);
    this.#paint(this.roads, view);
    this.#canvas.style.transform = "";
    this.#pictured = { corner: view.toWorld([0, 0]), scale: view.scale };
    this.#outdated = false;
    // Drawing is asynchronous: its cost shows as a delay of the frames that follow.
    const record = () =>
      (this.#costs = [...this.#costs.slice(-2), (performance.now() - started) / 2]);
    requestAnimationFrame(() => requestAnimationFrame(record));
  }

  #drawOverlay() {
    const { view, roads } = this;
    const pen = freshPen(this.#overlay);
    const stroke = (strokeStyle, lineWidth) =>
      Object.assign(pen, { strokeStyle, lineWidth }).stroke();
    const disc = ([x, y], radius, colour) => {
      pen.beginPath();
      pen.arc(x, y, radius, 0, 2 * Math.PI);
      pen.fillStyle = colour;
      pen.fill();
      stroke(GROUND, 2);
    };

    pen.beginPath();
    for (const point of this.#trip.line) pen.lineTo(...view.toScreen(point));
    stroke(`${ROUTE}22`, 15);
    stroke(GROUND, 7.5);
    stroke(ROUTE, 3.5);

    // A closed arc can be smaller than a pixel, so each gets a sign while there are few in view.
    const signs = [];
    for (const arc of roads.closed) {
      const [x, y, toX, toY] = roads.ends.subarray(4 * arc, 4 * arc + 4);
      const sign = view.toScreen([(x + toX) / 2, (y + toY) / 2]);
      if (sign[0] < 0 || sign[1] < 0 || sign[0] > view.width || sign[1] > view.height) continue;
      if (signs.push(sign) > MOST_SIGNS) break;
    }
    for (const [x, y] of signs.length > MOST_SIGNS ? [] : signs) {
      disc([x, y], 7.5, "#fff");
      pen.fillStyle = GROUND;
      pen.fillRect(x - 4, y - 1.25, 8, 2.5);
    }

    Object.assign(pen, { font: "bold 12px system-ui, sans-serif", textAlign: "center" });
    this.#trip.points.forEach((point, at) => {
      const [x, y] = view.toScreen(point);
      disc([x, y], 11, ROUTE);
      pen.fillStyle = GROUND;
      pen.fillText("AB"[at], x, y + 4.3);
    });
  }
}
