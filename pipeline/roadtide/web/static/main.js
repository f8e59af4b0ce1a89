// Follows the server's snapshots. URLs are relative, so that the page works behind a path prefix.

import { element, showNotice, showRoads, showScale, showStatus, showTrouble } from "./panel.js";
import { Roads } from "./roads.js";
import { Scene } from "./scene.js";
import { Trip } from "./trip.js";
import { listen } from "./view.js";

const POLL_MS = 300;
const RETRY_MS = 1000;
const NO_COORDINATES =
  "This network has no coordinates, so there is no map to draw. Give them with --coords.";

class NotReady extends Error {}

const scene = new Scene(element("roads"), element("overlay"), () => showScale(scene.view));
const trip = new Trip(scene);
let drawn = null; // the stamp of the snapshot on the screen

async function get(path, seconds) {
  const response = await fetch(`map/${path}`, { signal: AbortSignal.timeout(1000 * seconds) });
  if (response.status === 503) throw new NotReady((await response.json()).message);
  if (!response.ok) throw new Error(`${path} has status ${response.status}`);
  return response;
}

async function download(path) {
  const response = await get(path, 300);
  return [await response.arrayBuffer(), response.headers.get("Roadtide-Roads")];
}

/** Shows the whole network, clear of the panel. */
function fit() {
  if (!scene.roads?.count) return;
  const { width, height } = scene.view;
  const panel = element("panel").getBoundingClientRect();
  const beside = panel.right < width / 2;
  const room = beside
    ? [panel.right + 16, 24, width - 24, height - 24]
    : [8, panel.bottom + 8, width - 8, height - 88];
  scene.view.fit(scene.roads.extent, room);
}

async function followTraffic(status) {
  if (status.stamp === drawn) return;
  const before = scene.roads;
  if (!before) showNotice("Loading the roads…");
  const [levels, id] = await download("traffic");
  const roads = id === before?.id ? before : new Roads(...(await download("roads")));
  // The roads may have changed again between the two requests. The next round tries anew.
  if (roads.id !== id) return;
  roads.setLevels(new Uint8Array(levels));
  scene.roads = roads;
  showRoads(roads, status.arcs);
  // New roads leave the view where it is, but another city does not.
  if (!before?.count || !overlap(before.extent, roads.extent)) fit();
  scene.redraw();
  drawn = status.stamp;
}

function overlap(a, b) {
  return a[0] <= b[2] && b[0] <= a[2] && a[1] <= b[3] && b[1] <= a[3];
}

async function follow() {
  try {
    const status = await (await get("status", 10)).json();
    showStatus(status);
    await Promise.all([followTraffic(status), trip.follow(status)]);
    if (scene.roads) showNotice(scene.roads.count ? "" : NO_COORDINATES);
    return POLL_MS;
  } catch (error) {
    if (error instanceof NotReady)
      showTrouble("Waiting", `Waiting for a snapshot: ${error.message}`);
    else showTrouble("Offline", "The server does not answer. The map resumes when it is back.");
    return RETRY_MS;
  }
}

const pick = (point) => scene.roads?.count && trip.pick(point);
listen(element("map"), scene.view, { pick, clear: () => trip.clear(), fit });
element("clear").onclick = () => trip.clear();
element("zoom-in").onclick = () => scene.view.glide(2);
element("zoom-out").onclick = () => scene.view.glide(0.5);
element("zoom-fit").onclick = fit;

for (;;) {
  const pause = await follow();
  // A hidden page gets no frames, and so asks for nothing.
  await new Promise((resume) => setTimeout(() => requestAnimationFrame(resume), pause));
}
