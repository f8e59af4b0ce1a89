// The route between two picked points, asked again for each version.

import { showHint, showRoute } from "./panel.js";
import { project, unproject } from "./roads.js";

const HINTS = [
  "Pick two points on the map for a route that follows the traffic.",
  "Now pick the destination.",
  "Finding the route…",
];
const UNTIMED =
  "This network’s weights have no time unit, so the map shows no routes. Build it from OpenStreetMap, or from a table with a seconds column.";

export class Trip {
  #scene;
  #points = [];
  #timed = null;
  #stamp = null; // of the newest snapshot
  #asked = null; // the stamp for which these points were last asked about

  constructor(scene) {
    this.#scene = scene;
  }

  pick(point) {
    if (this.#timed) this.#choose(this.#points.length === 1 ? [...this.#points, point] : [point]);
  }

  clear() {
    this.#choose([]);
  }

  async follow(status) {
    this.#stamp = status.stamp;
    if (this.#timed !== (status.unit === "ms")) {
      this.#timed = status.unit === "ms";
      this.clear();
    }
    await this.#ask();
  }

  #choose(points) {
    this.#points = points;
    this.#asked = null;
    this.#scene.showTrip(points, []);
    showHint(this.#timed ? HINTS[points.length] : UNTIMED, points.length > 0);
    this.#ask();
  }

  async #ask() {
    const [points, stamp] = [this.#points, this.#stamp];
    if (points.length < 2 || this.#asked === stamp) return;
    this.#asked = stamp;
    const places = points.map((point) => unproject(point).map((degrees) => degrees.toFixed(6)));
    const url = `route/v1/driving/${places.join(";")}?geometries=geojson&overview=full`;
    const answer = await fetch(url, { signal: AbortSignal.timeout(30_000) })
      .then((response) => (response.status < 500 ? response.json() : null))
      .catch(() => null);
    if (points !== this.#points || stamp !== this.#asked) return;
    if (!answer) {
      this.#asked = null;
    } else if (answer.code === "Ok") {
      const {
        routes: [route],
        waypoints,
      } = answer;
      const ends = waypoints.map(({ location }) => project(location));
      this.#scene.showTrip(ends, route.geometry.coordinates.map(project));
      showRoute(route, waypoints);
    } else {
      this.#scene.showTrip(points, []);
      showHint(
        answer.code === "NoRoute" ? "No route leads from A to B now." : answer.message,
        true,
      );
    }
  }
}
