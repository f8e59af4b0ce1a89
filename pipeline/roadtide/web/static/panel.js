// All the text on the page. It is set as text, never as markup.

import { RAMP, metresPerUnit } from "./roads.js";
import { ROUTE, freshPen } from "./scene.js";

const HISTORY = 120;
const LIVE_SECONDS = 10;

export const element = (id) => document.getElementById(id);
const number = (value, digits = 0) =>
  value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });

function write(id, text) {
  if (element(id).textContent !== text) element(id).textContent = text;
}

function duration(seconds) {
  const whole = Math.round(seconds);
  const two = (value) => String(Math.floor(value)).padStart(2, "0");
  if (whole < 60) return `${whole} s`;
  if (whole < 3600) return `${Math.floor(whole / 60)} min ${two(whole % 60)} s`;
  return `${number(Math.floor(whole / 3600))} h ${two((whole % 3600) / 60)} min`;
}

function age(seconds) {
  if (seconds < 100) return `${number(seconds, 1)} s`;
  return seconds < 6000 ? `${number(seconds / 60)} min` : `${number(seconds / 3600)} h`;
}

class Sparkline {
  values = [];

  /** The chart's floor is `floor` times the least value. */
  constructor(id, colour, floor) {
    Object.assign(this, { canvas: element(id), colour, floor });
  }

  add(value) {
    const values = (this.values = [...this.values.slice(1 - HISTORY), value]);
    const pen = freshPen(this.canvas);
    const [width, height] = [this.canvas.clientWidth, this.canvas.clientHeight];
    const low = this.floor * Math.min(...values);
    const span = Math.max(...values) - low || 1;
    const shown = values.length > 1 ? values : [value, value];
    pen.beginPath();
    shown.forEach((each, at) => {
      pen.lineTo(
        (width * at) / (shown.length - 1),
        height - 1 - ((each - low) / span) * (height - 3),
      );
    });
    Object.assign(pen, {
      strokeStyle: this.colour,
      lineWidth: 1.25,
      fillStyle: `${this.colour}22`,
    });
    pen.stroke();
    pen.lineTo(width, height);
    pen.lineTo(0, height);
    pen.fill();
  }
}

const windows = new Sparkline("window-chart", "#8fb0d9", 0);
const applies = new Sparkline("apply-chart", "#8fb0d9", 0);
const durations = new Sparkline("duration-chart", ROUTE, 0.95);
let charted = null;

element("ramp").style.background = `linear-gradient(90deg, ${RAMP.map((rgb) => `rgb(${rgb})`)})`;

function showState(state, stale) {
  write("state", state);
  element("state").dataset.state = state;
  document.body.classList.toggle("stale", stale);
}

export function showNotice(text) {
  write("notice", text);
  element("notice").hidden = !text;
}

export function showTrouble(state, text) {
  showState(state, true);
  showNotice(text);
  write("age", "–");
}

export function showStatus(status) {
  showState(status.age_seconds < LIVE_SECONDS ? "Live" : "Quiet", false);
  document.title = `${status.name} · Roadtide`;
  write("network", `${status.name} · ${number(status.arcs)} arcs`);
  element("credit").hidden = !status.from_osm;
  write("age", age(status.age_seconds));
  if (charted === status.stamp) return;
  charted = status.stamp;
  const ms = status.apply_seconds * 1000;
  write("version", `version ${number(status.version)}`);
  write("window", number(status.window_updates));
  write("apply", `${number(ms, ms < 100 ? 1 : 0)} ms`);
  windows.add(status.window_updates);
  applies.add(ms);
}

export function showRoads(roads, arcs) {
  write("closed", roads.closed.length ? `${number(roads.closed.length)} closed` : "Closed");
  const missing = arcs - roads.count;
  const note = missing > 0 ? ` · ${number(missing)} not drawn` : "";
  element("legend").firstElementChild.textContent = `Travel time, against built${note}`;
  element("trip").hidden = !roads.count;
  for (const id of ["legend", "controls", "scale"]) element(id).hidden = !roads.count;
}

export function showScale(view) {
  const metresPerPixel = metresPerUnit(view.y) / view.scale;
  const power = 10 ** Math.floor(Math.log10(100 * metresPerPixel));
  const metres = power * ([5, 2].find((times) => times * power <= 100 * metresPerPixel) ?? 1);
  write("scale", metres < 1000 ? `${metres} m` : `${number(metres / 1000)} km`);
  element("scale").style.width = `${metres / metresPerPixel}px`;
}

/** Shows a line of text in place of a route. */
export function showHint(text, clearable) {
  write("hint", text);
  element("hint").hidden = false;
  element("answer").hidden = true;
  element("clear").hidden = !clearable;
  durations.values = [];
}

export function showRoute(route, waypoints) {
  const names = waypoints.map(({ name }) => name);
  element("hint").hidden = true;
  element("answer").hidden = false;
  write("duration", duration(route.duration));
  const metres = route.distance;
  write("length", metres < 1000 ? `${number(metres)} m` : `${number(metres / 1000, 1)} km`);
  write(
    "streets",
    names.some(Boolean) ? names.map((name) => name || "unnamed road").join(" → ") : "",
  );
  durations.add(route.duration);
}
