// The same picture, more slowly, for a browser without WebGL 2.

import { CLOSED, OFFSET, TWO_WAY, colour, widths } from "./roads.js";

export function plainPainter(canvas) {
  const pen = canvas.getContext("2d");
  return (roads, view) => {
    const byRank = widths(view);
    const paths = []; // by rank, then level
    for (const [first, end] of roads.visible(view)) {
      for (let arc = first; arc < end; arc++) {
        const [x, y] = view.toScreen([roads.ends[4 * arc], roads.ends[4 * arc + 1]]);
        const [toX, toY] = view.toScreen([roads.ends[4 * arc + 2], roads.ends[4 * arc + 3]]);
        const rank = roads.kinds[arc] % TWO_WAY;
        const offset = roads.kinds[arc] >= TWO_WAY ? OFFSET * byRank[rank] : 0;
        const share = offset / (Math.hypot(toX - x, toY - y) || 1);
        const [right, down] = [(y - toY) * share, (toX - x) * share];
        const path = (paths[256 * rank + roads.levels[arc]] ??= new Path2D());
        path.moveTo(x + right, y + down);
        path.lineTo(toX + right, toY + down);
      }
    }
    const density = canvas.width / view.width;
    pen.setTransform(density, 0, 0, density, 0, 0);
    pen.clearRect(0, 0, view.width, view.height);
    paths.forEach((path, key) => {
      const [rank, level] = [key >> 8, key % 256];
      const closed = level === CLOSED;
      pen.lineWidth = closed ? Math.max(byRank[rank], 1.5) : byRank[rank];
      pen.lineCap = closed || pen.lineWidth < 2 ? "butt" : "round";
      pen.setLineDash(closed ? [2 + pen.lineWidth] : []);
      pen.strokeStyle = closed ? "#fff" : `rgb(${colour(level, rank)})`;
      pen.stroke(path);
    });
  };
}
