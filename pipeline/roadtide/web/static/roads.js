// The roads as web/_map_roads.py packs them, and how they look.

export const WORLD = 2 ** 31;
export const TWO_WAY = 4;
export const SLOWEST = 32;
export const CLOSED = 255;

const EQUATOR_M = 40_075_017;
const BATCH = 256; // arcs that are drawn or passed over together

// From the built travel time to four times that. Lightness rises throughout, so the scale can be
// read without telling hues apart.
export const RAMP = [
  [62, 92, 128],
  [158, 92, 178],
  [244, 100, 112],
  [255, 164, 78],
  [255, 236, 150],
];

export function project([lon, lat]) {
  const north = Math.asinh(Math.tan((lat * Math.PI) / 180));
  return [(lon / 360) * WORLD, (-north / (2 * Math.PI)) * WORLD];
}

export function unproject([x, y]) {
  return [(x / WORLD) * 360, (Math.atan(Math.sinh((-y / WORLD) * 2 * Math.PI)) * 180) / Math.PI];
}

export function metresPerUnit(y) {
  return EQUATOR_M / WORLD / Math.cosh((y / WORLD) * 2 * Math.PI);
}

/** Red, green and blue, from 0 to 255. Where traffic flows, major roads are a little lighter. */
export function colour(level, rank) {
  const at = (Math.min(level, SLOWEST) / SLOWEST) * (RAMP.length - 1);
  const low = Math.min(Math.floor(at), RAMP.length - 2);
  const light = 1 + [-0.08, 0.05, 0.18, 0.3][rank] * Math.max(0, 1 - at);
  return RAMP[low].map((part, i) => light * (part + (RAMP[low + 1][i] - part) * (at - low)));
}

/** The width in pixels of one direction of a road of each rank. */
export function widths(view) {
  const zoom = view.scale / metresPerUnit(view.y) / 0.03;
  const growth = (power) => zoom ** (zoom < 1 ? 0.6 : power);
  return [0.42 * growth(0.52), 0.7 * growth(0.44), 1.1 * growth(0.38), 1.7 * growth(0.33)];
}

/** How far each direction of a two-way road lies to the right of its middle, in its own widths. */
export const OFFSET = 0.62;

export class Roads {
  constructor(buffer, id) {
    this.id = id;
    this.count = buffer.byteLength / 17;
    this.ends = new Int32Array(buffer, 0, 4 * this.count);
    this.kinds = new Uint8Array(buffer, 16 * this.count);
    this.extent = this.#extent();
    this.boxes = [];
    for (let first = 0; first < this.count; first += BATCH) {
      const box = [Infinity, Infinity, -Infinity, -Infinity];
      for (let at = 4 * first; at < 4 * Math.min(first + BATCH, this.count); at++) {
        box[at % 2] = Math.min(box[at % 2], this.ends[at]);
        box[2 + (at % 2)] = Math.max(box[2 + (at % 2)], this.ends[at]);
      }
      this.boxes.push(box);
    }
  }

  setLevels(levels) {
    this.levels = levels;
    this.closed = [];
    for (let arc = -1; (arc = levels.indexOf(CLOSED, arc + 1)) >= 0;) this.closed.push(arc);
  }

  /** Left, top, right and bottom of all but a few strays, such as junctions placed at 0, 0. */
  #extent() {
    const step = 2 * Math.ceil(this.count / 10_000);
    const [[left, right], [top, bottom]] = [0, 1].map((axis) => {
      const length = Math.floor(this.ends.length / step);
      const sample = Int32Array.from({ length }, (_, at) => this.ends[at * step + axis]).sort();
      const few = Math.floor(sample.length / 100);
      const [low, high] = [sample[few], sample.at(-1 - few)];
      const near = sample.filter((value) => Math.max(low - value, value - high) <= high - low);
      return [near[0], near.at(-1)];
    });
    return [left, top, right, bottom];
  }

  /** Runs of arcs, as [first, end], that hold all those in view. */
  visible(view) {
    const margin = 40;
    const [left, top] = view.toWorld([-margin, -margin]);
    const [right, bottom] = view.toWorld([view.width + margin, view.height + margin]);
    const runs = [];
    this.boxes.forEach((box, batch) => {
      if (box[0] > right || box[1] > bottom || box[2] < left || box[3] < top) return;
      const end = Math.min((batch + 1) * BATCH, this.count);
      if (runs.at(-1)?.[1] === batch * BATCH) runs.at(-1)[1] = end;
      else runs.push([batch * BATCH, end]);
    });
    return runs;
  }
}
