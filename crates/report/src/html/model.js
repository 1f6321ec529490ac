// Draws the model's quadrilaterals with a depth buffer, which needs no graphics card.
"use strict";
const model = dataOf(document.getElementById("device"));
(async () => {
  const canvas = document.getElementById("model");
  const overlay = document.getElementById("overlay").getContext("2d");
  const { width, height } = canvas;
  const RADIANS_PER_PIXEL = 0.01;
  const RADIANS_PER_KEY = 0.15;
  const AXIS_LENGTH = 36;
  const BARB_LENGTH = 9;
  let azimuth = 0.6;
  let elevation = 0.45;

  // The rows that take a point to: rightwards, downwards and towards the reader.
  function projection(scale) {
    const [cos, sin] = [Math.cos(azimuth), Math.sin(azimuth)];
    const [level, raised] = [Math.cos(elevation), Math.sin(elevation)];
    const rows = [[cos, sin, 0], [sin * raised, -cos * raised, -level], [sin * level, -cos * level, raised]];
    return rows.map((row) => row.map((entry) => scale * entry));
  }

  const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
  const IDENTITY = { axes: [[1, 0, 0], [0, 1, 0], [0, 0, 1]], shift: [0, 0, 0] };

  // From three lists of coordinates to three on the screen.
  function onScreen([x, y, z], { axes, shift } = IDENTITY) {
    return projection(height / (2 * model.radius)).map((row, place) => {
      const [a, b, c] = axes.map((axis) => dot(row, axis));
      const offset = dot(row, shift) + [width / 2, height / 2, 0][place];
      return Float32Array.from(x, (_, point) => a * x[point] + b * y[point] + c * z[point] + offset);
    });
  }

  function fillTriangle(image, depths, [x, y, z], a, b, c, colour) {
    const [ux, uy, uz, vx, vy, vz] = [x[b] - x[a], y[b] - y[a], z[b] - z[a], x[c] - x[a], y[c] - y[a], z[c] - z[a]];
    const normal = [uy * vz - uz * vy, uz * vx - ux * vz, ux * vy - uy * vx];
    // The light stands a little above and to the left of the reader.
    const facing = (Math.sign(normal[2]) * dot([-0.3, -0.4, 0.87], normal)) / Math.sqrt(dot(normal, normal));
    const shade = 0.5 + 0.6 * Math.max(facing, 0);
    forEachPixel(width, height, x[a], y[a], x[b], y[b], x[c], y[c], (pixel, s, t) => {
      const depth = z[a] + s * uz + t * vz;
      if (depth <= depths[pixel]) return;
      depths[pixel] = depth;
      for (let channel = 0; channel < 3; channel++) image.data[4 * pixel + channel] = shade * colour[channel];
      image.data[4 * pixel + 3] = 255;
    });
  }

  function stroke(path, strokeStyle, lineWidth) {
    Object.assign(overlay, { strokeStyle, lineWidth, lineCap: "round" });
    overlay.stroke(path);
  }

  function drawAxes() {
    const origin = [1.5 * AXIS_LENGTH, height - 1.5 * AXIS_LENGTH];
    const [right, down] = projection(AXIS_LENGTH);
    overlay.font = "13px sans-serif";
    ["x", "y", "z"].forEach((name, axis) => {
      stroke(new Path2D(`M${origin}l${right[axis]},${down[axis]}`), "black", 1.5);
      overlay.fillText(name, origin[0] + 1.25 * right[axis] - 3, origin[1] + 1.25 * down[axis] + 4);
    });
  }

  // Arrows are drawn over everything, since a magnet's lies within it.
  function drawArrow(ends) {
    const [x, y] = onScreen([0, 1, 2].map((axis) => ends.map((end) => end[axis])));
    const angle = Math.atan2(y[1] - y[0], x[1] - x[0]);
    const length = Math.min(BARB_LENGTH, 0.4 * Math.hypot(x[1] - x[0], y[1] - y[0]) + 1);
    const barb = (side) => `M${x[1]},${y[1]}l${-length * Math.cos(angle + side)},${-length * Math.sin(angle + side)}`;
    const path = new Path2D(`M${x[0]},${y[0]}L${x[1]},${y[1]}${barb(-0.5)}${barb(0.5)}`);
    stroke(path, "white", 4);
    stroke(path, "black", 1.5);
  }

  function drawFluxLines(depths) {
    const [x, y, z] = onScreen(model.lines.points);
    const [inFront, behind] = [new Path2D(), new Path2D()];
    let first = 0;
    for (const length of model.lines.lengths) {
      for (let point = first + 1; point < first + length; point++) {
        const isWithin = x[point] >= 0 && x[point] < width;
        const isHidden = isWithin && depths[Math.floor(y[point]) * width + Math.floor(x[point])] > z[point] + 1;
        const path = isHidden ? behind : inFront;
        path.moveTo(x[point - 1], y[point - 1]);
        path.lineTo(x[point], y[point]);
      }
      first += length;
    }
    stroke(behind, "rgb(255 255 255 / 0.3)", 1);
    stroke(inFront, "#14285a", 1);
  }

  function draw() {
    const context = canvas.getContext("2d");
    const image = context.createImageData(width, height);
    const depths = new Float32Array(width * height).fill(-Infinity);
    const shown = model.bodies.filter((body) => body.box.checked);
    for (const { pieces, colour } of shown) {
      for (const corners of pieces.flatMap((piece) => piece.images.map((copy) => onScreen(piece.corners, copy)))) {
        for (let first = 0; first < corners[0].length; first += 4) {
          fillTriangle(image, depths, corners, first, first + 1, first + 2, colour);
          fillTriangle(image, depths, corners, first, first + 2, first + 3, colour);
        }
      }
    }
    context.putImageData(image, 0, 0);
    overlay.clearRect(0, 0, width, height);
    if (model.lines.box?.checked) drawFluxLines(depths);
    shown.flatMap((body) => body.arrows).forEach(drawArrow);
    drawAxes();
  }

  function turn(rightwards, downwards) {
    azimuth -= rightwards;
    elevation = Math.max(-Math.PI / 2, Math.min(Math.PI / 2, elevation + downwards));
    draw();
  }

  function addBox(name, colour) {
    const box = Object.assign(document.createElement("input"), { type: "checkbox", checked: true, onchange: draw });
    box.style.accentColor = `rgb(${colour})`;
    const label = document.createElement("label");
    label.append(box, name);
    document.getElementById("bodies").append(label, " ");
    return box;
  }

  const unpackPoints = (coordinates) => Promise.all(coordinates.map(unpackDifferences));
  for (const piece of model.bodies.flatMap((body) => body.pieces)) piece.corners = await unpackPoints(piece.corners);
  model.lines.points = await unpackPoints(model.lines.points);
  for (const body of model.bodies) body.box = addBox(body.name, body.colour);
  if (model.lines.lengths.length) model.lines.box = addBox("flux lines", [20, 40, 90]);

  canvas.onpointerdown = (event) => canvas.setPointerCapture(event.pointerId);
  canvas.onpointermove = (event) => {
    if (event.buttons) turn(RADIANS_PER_PIXEL * event.movementX, RADIANS_PER_PIXEL * event.movementY);
  };
  canvas.onkeydown = (event) => {
    const step = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
    if (!step) return;
    event.preventDefault();
    turn(RADIANS_PER_KEY * step[0], RADIANS_PER_KEY * step[1]);
  };
  draw();
  canvas.dataset.ready = true;
})();
