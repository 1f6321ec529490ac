// Undoes packed.rs.
"use strict";

function dataOf(figure) {
  return JSON.parse(figure.querySelector("script").textContent);
}

async function unpackNumbers(text) {
  const deflated = new Blob([Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0))]).stream();
  const planes = new Uint8Array(await new Response(deflated.pipeThrough(new DecompressionStream("deflate"))).arrayBuffer());
  const count = planes.length / 4;
  return new Float32Array(planes.map((_, place) => planes[(place % 4) * count + (place >> 2)]).buffer);
}

async function unpackDifferences(text) {
  let sum = 0;
  return Int32Array.from(await unpackNumbers(text), (difference) => (sum += difference));
}

// Calls visit(pixel, s, t) for each pixel whose middle is a + s (b - a) + t (c - a), within the triangle.
function forEachPixel(width, height, ax, ay, bx, by, cx, cy, visit) {
  const SLACK = 1e-6;
  const left = Math.max(Math.ceil(Math.min(ax, bx, cx) - 0.5), 0);
  const right = Math.min(Math.max(ax, bx, cx) - 0.5, width - 1);
  const top = Math.max(Math.ceil(Math.min(ay, by, cy) - 0.5), 0);
  const bottom = Math.min(Math.max(ay, by, cy) - 0.5, height - 1);
  const area = (bx - ax) * (cy - ay) - (by - ay) * (cx - ax);
  for (let row = top; row <= bottom; row++) {
    for (let column = left; column <= right; column++) {
      const x = column + 0.5 - ax;
      const y = row + 0.5 - ay;
      const s = (x * (cy - ay) - y * (cx - ax)) / area;
      const t = (y * (bx - ax) - x * (by - ay)) / area;
      if (s >= -SLACK && t >= -SLACK && s + t <= 1 + SLACK) visit(row * width + column, s, t);
    }
  }
}
