// Lets each slice be zoomed and moved, and tells the value under the pointer.
"use strict";
document.querySelectorAll("figure.slice").forEach(async (figure) => {
  const SVG = "http://www.w3.org/2000/svg";
  const MOST_ZOOM = 64;
  const ZOOM_PER_CLICK = 2;
  const ZOOM_PER_PIXEL_OF_WHEEL = 1.003;
  const SHADES = 255;
  const slice = dataOf(figure);
  const { width, height } = slice;
  for (const tile of slice.tiles) {
    for (const key of ["x", "y", "amplitudes"]) tile[key] = await unpackNumbers(tile[key]);
    for (const key of ["regions", "triangles"]) tile[key] = await unpackDifferences(tile[key]);
    tile.components = await Promise.all(tile.components.map(unpackNumbers));
  }

  const viewport = figure.querySelector(".viewport");
  const [zoomIn, zoomOut, showWhole] = figure.querySelectorAll("button");
  const [logarithmic, withLines] = figure.querySelectorAll("input");
  const canvas = Object.assign(document.createElement("canvas"), { width, height });
  viewport.querySelector("image").replaceWith(element("foreignObject", { width, height }, canvas));
  logarithmic.checked = slice.isLogarithmic;

  // A place p of the whole slice is shown at zoom * p + offset.
  let zoom = 1;
  let offset = [0, 0];
  // For each pixel: its amplitude, and the tile, the copy and the triangle that it lies in.
  const amplitudes = new Float32Array(width * height);
  const owners = new Int32Array(width * height);
  const firstCorners = new Int32Array(width * height);
  const layers = slice.tiles.flatMap((tile) => tile.copies.map((copy) => ({ tile, copy })));

  function element(name, attributes, ...content) {
    const made = document.createElementNS(SVG, name);
    for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
    made.append(...content);
    return made;
  }

  const shades = Array.from({ length: SHADES + 1 }, (_, shade) => {
    const place = (shade / SHADES) * (slice.colours.length - 1);
    const below = Math.min(Math.floor(place), slice.colours.length - 2);
    return slice.colours[below].map((low, channel) => low + (slice.colours[below + 1][channel] - low) * (place - below));
  });

  function colourOf(amplitude) {
    if (Number.isNaN(amplitude)) return slice.withoutValue;
    const ratio = Math.max(amplitude, 0) / slice.top;
    const share = logarithmic.checked ? 1 + Math.log10(ratio) / slice.decades : ratio;
    return shades[Math.round(SHADES * Math.min(Math.max(share, 0), 1))];
  }

  function rasterise() {
    owners.fill(-1);
    layers.forEach((layer, owner) => {
      const { x, y, triangles, amplitudes: values } = layer.tile;
      const [a, b, c, d, e, f] = layer.copy.matrix;
      const right = (layer.right = x.map((_, vertex) => zoom * (a * x[vertex] + c * y[vertex] + e) + offset[0]));
      const down = (layer.down = x.map((_, vertex) => zoom * (b * x[vertex] + d * y[vertex] + f) + offset[1]));
      for (let first = 0; first < triangles.length; first += 3) {
        const [p, q, r] = [triangles[first], triangles[first + 1], triangles[first + 2]];
        forEachPixel(width, height, right[p], down[p], right[q], down[q], right[r], down[r], (pixel, s, t) => {
          amplitudes[pixel] = values[p] + s * (values[q] - values[p]) + t * (values[r] - values[p]);
          owners[pixel] = owner;
          firstCorners[pixel] = first;
        });
      }
    });
  }

  // Neighbouring patches follow an arc by other chords. The crack between them takes the colour beside it.
  function nearestFilled(pixel) {
    const WIDEST_CRACK = 3;
    const isFilled = (other) => owners[other] >= 0;
    if (isFilled(pixel)) return pixel;
    const across = [WIDEST_CRACK, WIDEST_CRACK * width].find((step) => isFilled(pixel - step) && isFilled(pixel + step));
    return across && pixel - across;
  }

  function paint() {
    const image = new ImageData(width, height);
    for (let pixel = 0; pixel < owners.length; pixel++) {
      const source = nearestFilled(pixel);
      if (source === undefined) continue;
      const colour = colourOf(amplitudes[source]);
      for (let channel = 0; channel < 3; channel++) image.data[4 * pixel + channel] = colour[channel];
      image.data[4 * pixel + 3] = 255;
    }
    canvas.getContext("2d").putImageData(image, 0, 0);
  }

  // In the case's unit, of a place in the view.
  const coordinate = (axis, place) => slice.corner[axis] + ((axis ? -1 : 1) * slice.pitch * (place - offset[axis])) / zoom;

  function ticksAlong(axis) {
    const pixels = [width, height][axis];
    const ends = [coordinate(axis, 0), coordinate(axis, pixels)];
    const least = (slice.pixelsPerTick * slice.pitch) / zoom;
    const step = [1, 2, 5, 10].map((multiple) => multiple * 10 ** Math.floor(Math.log10(least))).find((step) => step >= least);
    const ticks = [];
    for (let number = Math.ceil(Math.min(...ends) / step); number * step <= Math.max(...ends); number++) {
      const place = (pixels * (number * step - ends[0])) / (ends[1] - ends[0]);
      const label = axis ? { x: -8, y: place, dy: 4, "text-anchor": "end" } : { x: place, y: height, dy: 19, "text-anchor": "middle" };
      ticks.push(element("path", { d: axis ? `M0 ${place}h-5` : `M${place} ${height}v5`, stroke: "black" }));
      ticks.push(element("text", label, String(Number((number * step).toPrecision(10)))));
    }
    return ticks;
  }

  function draw() {
    offset = [width, height].map((side, axis) => Math.min(0, Math.max(side * (1 - zoom), offset[axis])));
    rasterise();
    paint();
    viewport.querySelector(".drawing").setAttribute("transform", `translate(${offset})scale(${zoom})`);
    figure.querySelector(".ticks").replaceChildren(...ticksAlong(0), ...ticksAlong(1));
    figure.dataset.zoom = zoom;
  }

  function zoomAbout(place, factor) {
    const next = Math.min(Math.max(zoom * factor, 1), MOST_ZOOM);
    offset = place.map((at, axis) => at - ((at - offset[axis]) * next) / zoom);
    zoom = next;
    draw();
  }

  function withPrefix(numbers, size) {
    const isPlain = size === 0 || (size >= 0.1 && size < 1000);
    const thousands = isPlain ? 0 : Math.min(Math.max(Math.floor(Math.log10(size) / 3), -4), 3);
    const decimals = size === 0 ? 0 : Math.min(Math.max(2 - Math.floor(Math.log10(size) - 3 * thousands), 0), 12);
    const texts = numbers.map((number) => (Number((number / 1000 ** thousands).toFixed(decimals)) + 0).toFixed(decimals));
    const prefix = ["p", "n", "u", "m", "", "k", "M", "G"][thousands + 4];
    return `${texts.length > 1 ? `(${texts.join(", ")})` : texts[0]} ${prefix}${slice.unit}`;
  }

  function vectorAt(column, row, { tile, copy, right, down }, first) {
    const [p, q, r] = tile.triangles.subarray(first, first + 3);
    let inMesh = [0, 0, 0];
    const corners = [p, q, r].flatMap((vertex) => [right[vertex] - column, down[vertex] - row]);
    forEachPixel(1, 1, ...corners, (_, s, t) => {
      inMesh = tile.components.map((values) => values[p] + s * (values[q] - values[p]) + t * (values[r] - values[p]));
    });
    return [0, 1, 2].map((axis) => inMesh.reduce((sum, value, own) => sum + value * copy.fields[own][axis], 0));
  }

  function describe([x, y]) {
    const [column, row] = [Math.min(Math.floor(x), width - 1), Math.min(Math.floor(y), height - 1)];
    const pixel = row * width + column;
    const decimals = Math.min(Math.max(Math.ceil(-Math.log10(slice.pitch / zoom)), 0), 20);
    const place = [column, row].map((at, axis) => `${slice.axes[axis]} = ${coordinate(axis, at + 0.5).toFixed(decimals)}`);
    const where = `${place.join(", ")} ${slice.lengthUnit}`;
    const layer = layers[owners[pixel]];
    if (!layer) return where;
    const region = slice.regions[layer.tile.regions[layer.tile.triangles[firstCorners[pixel]]]];
    const size = amplitudes[pixel];
    if (Number.isNaN(size)) return `${where}, in ${region}`;
    const vector = layer.tile.components.length ? `, along x, y, z ${withPrefix(vectorAt(column, row, layer, firstCorners[pixel]), size)}` : "";
    return `${where}, in ${region}: ${slice.quantity} = ${withPrefix([size], size)}${vector}`;
  }

  function placeOf(event) {
    const box = canvas.getBoundingClientRect();
    return [((event.clientX - box.left) * width) / box.width, ((event.clientY - box.top) * height) / box.height];
  }

  let grip;
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    grip = placeOf(event).map((at, axis) => at - offset[axis]);
  };
  canvas.onpointermove = (event) => {
    if (event.buttons && grip) {
      offset = placeOf(event).map((at, axis) => at - grip[axis]);
      draw();
    }
    figure.querySelector("output").textContent = describe(placeOf(event));
  };
  canvas.onwheel = (event) => {
    // The whole slice lets the page scroll on.
    if (zoom === 1 && event.deltaY > 0) return;
    event.preventDefault();
    zoomAbout(placeOf(event), ZOOM_PER_PIXEL_OF_WHEEL ** -(event.deltaY * (event.deltaMode ? 30 : 1)));
  };
  zoomIn.onclick = () => zoomAbout([width / 2, height / 2], ZOOM_PER_CLICK);
  zoomOut.onclick = () => zoomAbout([width / 2, height / 2], 1 / ZOOM_PER_CLICK);
  showWhole.onclick = () => zoomAbout([0, 0], 0);
  logarithmic.onchange = () => {
    figure.querySelector(".linear").setAttribute("display", logarithmic.checked ? "none" : "inline");
    figure.querySelector(".logarithmic").setAttribute("display", logarithmic.checked ? "inline" : "none");
    paint();
  };
  withLines.onchange = () => figure.querySelector(".flux-lines").setAttribute("display", withLines.checked ? "inline" : "none");
  draw();
});
