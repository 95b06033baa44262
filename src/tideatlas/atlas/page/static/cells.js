// A canvas of convex cells that can be coloured and picked.
//
// Cells are scanned once into a picture of their numbers. Colouring and picking then cost the same
// for any mesh, and no seams show between cells.

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const DENSITY = 2; // pixels of the picture in one of the page
export const INK = "#16242e";
export const MUTED = "#566773";

export class CellCanvas {
  /** `step` gets the direction of each arrow key, as [right, up]. */
  constructor(canvas, step) {
    Object.assign(this, { canvas, pen: canvas.getContext("2d") });
    canvas.addEventListener("keydown", (event) => {
      if (!(event.key in ARROWS) || event.altKey || event.metaKey) return; // those are Back and Forward
      event.preventDefault();
      step(ARROWS[event.key]);
    });
  }

  /** Take the size that the page gives it, less margins of [top, right, bottom, left]. */
  fit([top, right, bottom, left]) {
    const { clientWidth, clientHeight } = this.canvas;
    [this.canvas.width, this.canvas.height] = [clientWidth * DENSITY, clientHeight * DENSITY];
    this.box = { left, top, width: clientWidth - left - right, height: clientHeight - top - bottom };
    this.pen.scale(DENSITY, DENSITY);
    this.pen.font = `12px ${getComputedStyle(this.canvas).fontFamily}`;
  }

  /** `xs` and `ys` hold the corners of each cell in turn, as positions on the canvas. */
  scan(xs, ys, corners) {
    const { left, top } = this.box;
    const [width, height] = [this.box.width * DENSITY, this.box.height * DENSITY];
    Object.assign(this, { xs, ys, corners, numbers: new Int32Array(width * height).fill(-1) });
    const [px, py] = [xs.map((x) => (x - left) * DENSITY), ys.map((y) => (y - top) * DENSITY)];
    for (let first = 0, cell = 0; first < xs.length; first += corners, cell++) {
      let [low, high] = [Infinity, -Infinity];
      for (let n = first; n < first + corners; n++) [low, high] = [Math.min(low, py[n]), Math.max(high, py[n])];
      for (let row = Math.max(0, Math.round(low)); row < Math.min(height, Math.round(high)); row++) {
        let [from, to] = [width, 0];
        for (let n = 0; n < corners; n++) {
          const [a, b] = [first + n, first + (n + 1) % corners];
          if ((py[a] < row + 0.5) === (py[b] < row + 0.5)) continue;
          const x = Math.round(px[a] + (px[b] - px[a]) * (row + 0.5 - py[a]) / (py[b] - py[a]));
          [from, to] = [Math.min(from, x), Math.max(to, x)];
        }
        [from, to] = [Math.max(from, 0), Math.min(to, width)];
        if (from < to) this.numbers.fill(cell, row * width + from, row * width + to);
      }
    }
  }

  /** `colour(cell)` gives red, green and blue. */
  paint(colour) {
    const { left, top, width, height } = this.box;
    const shades = new Uint32Array(this.corners ? this.xs.length / this.corners : 0).map((_, cell) => {
      const [red, green, blue] = colour(cell);
      return red | (green << 8) | (blue << 16) | (255 << 24);
    });
    const image = new ImageData(width * DENSITY, height * DENSITY);
    const pixels = new Uint32Array(image.data.buffer);
    for (let n = 0; n < pixels.length; n++) if (this.numbers[n] >= 0) pixels[n] = shades[this.numbers[n]];
    this.pen.clearRect(0, 0, this.canvas.width, this.canvas.height);
    this.pen.putImageData(image, left * DENSITY, top * DENSITY);
  }

  /** -1 where there is none. */
  cellAt(x, y) {
    const { left, top, width, height } = this.box;
    if (x < left || y < top || x >= left + width || y >= top + height) return -1;
    return this.numbers[Math.floor((y - top) * DENSITY) * width * DENSITY + Math.floor((x - left) * DENSITY)];
  }

  /** Draw within the margins only. */
  inside(draw) {
    this.pen.save();
    this.pen.beginPath();
    this.pen.rect(this.box.left, this.box.top, this.box.width, this.box.height);
    this.pen.clip();
    draw(this.pen);
    this.pen.restore();
  }

  /** Mark the chosen cell, with a ring if it is too small to see. */
  outline(cell) {
    const own = (all) => all.slice(cell * this.corners, (cell + 1) * this.corners);
    const [xs, ys] = [own(this.xs), own(this.ys)];
    const centre = [xs, ys].map((each) => each.reduce((a, b) => a + b, 0) / this.corners);
    const extent = Math.max(...[xs, ys].map((each) => Math.max(...each) - Math.min(...each)));
    this.inside((pen) => {
      pen.beginPath();
      if (extent < 14) pen.arc(...centre, 7, 0, 2 * Math.PI);
      else for (const [n, x] of xs.entries()) pen.lineTo(x, ys[n]);
      pen.closePath();
      for (const [width, shade] of [[4, "#fff"], [1.5, INK]]) {
        Object.assign(pen, { lineWidth: width, strokeStyle: shade, lineJoin: "round" }).stroke();
      }
    });
  }

  line(points, strokeStyle, lineWidth = 1) {
    this.pen.beginPath();
    for (const point of points) this.pen.lineTo(...point);
    Object.assign(this.pen, { strokeStyle, lineWidth }).stroke();
  }

  /** On a pale plate, so that it reads over any colour. */
  label(text, x, y, textAlign = "left", fillStyle = MUTED) {
    const { width } = this.pen.measureText(text);
    const left = x - width * { left: 0, center: 0.5, right: 1 }[textAlign];
    Object.assign(this.pen, { fillStyle: "#ffffffe0" }).fillRect(left - 2, y - 7, width + 4, 13);
    Object.assign(this.pen, { textAlign, fillStyle, textBaseline: "middle" }).fillText(text, x, y);
  }
}
