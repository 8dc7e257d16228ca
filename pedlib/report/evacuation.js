// Draws the film and the map of densities from `plan`, which plan.py describes.

const BODY_RADIUS = 0.18; // metres
const MARGIN = 12; // pixels round the floor
const FOOT = 24; // pixels for the scale bar
const SPEED_COLOURS = ["#D55E00", "#D9822B", "#B79A6B", "#5B93B5", "#0072B2"]; // from 0 to 1 m/s
const DENSITY_COLOURS = [ // from 0 to 6 people a square metre
  [255, 255, 255], [254, 240, 178], [254, 204, 102], [250, 146, 60], [222, 72, 44], [156, 23, 66], [66, 10, 84],
];

const byId = (id) => document.getElementById(id);
const unpacked = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
const floor = new Path2D(plan.floor);
const exits = plan.exits.map((outline) => new Path2D(outline));

// A long floor is laid on its side, and cut into strips that follow each other like lines of text.
const isTurned = plan.size[1] > 3 * plan.size[0];
const [long, short] = isTurned ? [plan.size[1], plan.size[0]] : plan.size;
const strips = long > 30 && long > 10 * short ? Math.min(8, Math.round(Math.sqrt(long / short / 3))) : 1;

/** Size a canvas for the page. Returns its pixels a metre, and for each strip its box and its transform. */
function layOut(canvas) {
  const width = canvas.clientWidth;
  const tallest = Math.max(240, Math.min(560, 0.6 * innerHeight));
  const scale = Math.min((width - 2 * MARGIN) / (long / strips), tallest / short);
  const [wide, high] = [(scale * long) / strips, scale * short];
  const left = (width - wide) / 2;
  const height = strips * (high + 2 * MARGIN) + FOOT;
  canvas.width = Math.round(width * devicePixelRatio);
  canvas.height = Math.round(height * devicePixelRatio);
  const views = Array.from({ length: strips }, (_, strip) => {
    const top = MARGIN + strip * (high + 2 * MARGIN);
    const x = left - strip * wide;
    const [before, after] = [strip > 0 ? 0 : MARGIN, strip < strips - 1 ? 0 : MARGIN];
    return {
      box: [left - before, top - MARGIN, wide + before + after, high + 2 * MARGIN],
      matrix: new DOMMatrix(isTurned ? [0, scale, scale, 0, x, top] : [scale, 0, 0, -scale, x, top + high]),
    };
  });
  return { context: canvas.getContext("2d"), width, height, left, scale, views };
}

/** Draw the floor. `under` paints on it below the exits and walls, and `over` above them, both in metres. */
function draw({ context, width, height, left, scale, views }, { under, over }) {
  const ink = getComputedStyle(document.body).color;
  context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  context.clearRect(0, 0, width, height);
  context.font = "600 12px system-ui, sans-serif";
  context.textBaseline = "middle";
  for (const { box, matrix } of views) {
    context.save();
    context.beginPath();
    context.rect(...box);
    context.clip();
    context.fillStyle = "#8884";
    context.fillRect(...box.map((value, index) => value + [0, 4, 0, -8][index]));

    context.save();
    context.transform(matrix.a, matrix.b, matrix.c, matrix.d, matrix.e, matrix.f);
    context.fillStyle = "#fff";
    context.fill(floor, "evenodd");
    under?.(context);
    context.lineWidth = 1.5 / scale;
    context.strokeStyle = "#444";
    context.stroke(floor);
    context.fillStyle = "#009E7388";
    context.strokeStyle = "#009E73";
    for (const exit of exits) {
      context.fill(exit, "evenodd");
      context.stroke(exit);
    }
    over?.(context, scale);
    context.restore();

    if (exits.length > 1) numberExits(context, matrix);
    context.restore();
  }
  drawScaleBar(context, left, height - FOOT / 2, scale, ink);
}

function numberExits(context, matrix) {
  context.textAlign = "center";
  plan.exit_labels.forEach(([x, y], index) => {
    const at = matrix.transformPoint({ x, y });
    context.fillStyle = "#00694D";
    context.beginPath();
    context.arc(at.x, at.y, 9, 0, 2 * Math.PI);
    context.fill();
    context.fillStyle = "#fff";
    context.fillText(index + 1, at.x, at.y + 1);
  });
}

function drawScaleBar(context, x, y, scale, ink) {
  const power = 10 ** Math.floor(Math.log10(100 / scale));
  const metres = [5, 2, 1].map((factor) => factor * power).find((length) => length * scale <= 100) ?? power;
  context.fillStyle = ink;
  context.fillRect(x, y - 1, metres * scale, 2);
  context.fillText(`${+metres.toPrecision(1)} m`, x + metres * scale + 6, y);
}

// The map of densities.

function densityImage() {
  const values = unpacked(plan.density.values);
  const image = new ImageData(plan.density.columns, values.length / plan.density.columns);
  values.forEach((value, cell) => {
    const density = Math.min(value / 20, 5.999);
    const [low, high] = DENSITY_COLOURS.slice(Math.floor(density));
    image.data.set([...low.map((part, k) => part + (density % 1) * (high[k] - part)), 255], 4 * cell);
  });
  const canvas = Object.assign(document.createElement("canvas"), { width: image.width, height: image.height });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}

function paintDensity(context) {
  const image = densityImage();
  context.save();
  context.clip(floor, "evenodd");
  context.drawImage(image, 0, 0, image.width * plan.density.cell, image.height * plan.density.cell);
  context.restore();
}

// The film.

const positions = new Uint16Array(unpacked(plan.film.positions).buffer);
const hasLeft = (person, time) => plan.left_at[person] !== null && plan.left_at[person] <= time;
const place = (row) => plan.size.map((side, axis) => (positions[2 * row + axis] * side) / 65535);

function paintCrowd(context, scale, time) {
  const { interval, lengths } = plan.film;
  const radius = Math.max(BODY_RADIUS, (lengths.length > 1000 ? 0.8 : 2) / scale);
  const areSpecks = radius * scale < 1.8 && time < plan.duration; // squares are much faster to draw
  const bodies = SPEED_COLOURS.map(() => []);
  let firstRow = 0;
  lengths.forEach((length, person) => {
    if (!hasLeft(person, time)) {
      const step = Math.max(0, Math.min(Math.floor(time / interval), length - 2));
      const [from, to] = [place(firstRow + step), place(firstRow + Math.min(step + 1, length - 1))];
      // A track's last step is shorter than the others.
      const seconds = Math.min(interval, (plan.left_at[person] ?? plan.duration) - step * interval) || interval;
      let share = Math.min((time - step * interval) / seconds, 1);
      if (interval > 1) share = Math.floor(share); // a straight line this long might lead through a wall
      const speed = Math.hypot(to[0] - from[0], to[1] - from[1]) / seconds;
      bodies[Math.min(Math.floor(4 * speed), 4)].push(from.map((start, k) => start + share * (to[k] - start)));
    }
    firstRow += length;
  });
  context.strokeStyle = "#000";
  bodies.forEach((places, shade) => {
    context.fillStyle = SPEED_COLOURS[shade];
    for (const [x, y] of places) {
      if (areSpecks) {
        context.fillRect(x - radius, y - radius, 2 * radius, 2 * radius);
        continue;
      }
      context.beginPath();
      context.arc(x, y, radius, 0, 2 * Math.PI);
      context.fill();
      if (time >= plan.duration) context.stroke();
    }
  });
}

const [slider, button, pace] = ["time", "play", "pace"].map(byId);
let film;
let now = 0;
let request = null; // of the next picture, while the film plays

function show(time) {
  now = Math.min(time, plan.duration);
  slider.value = now;
  draw(film, { over: (context, scale) => paintCrowd(context, scale, now) });
  const gone = plan.left_at.filter((_, person) => hasLeft(person, now)).length;
  const [left, all] = [gone, plan.left_at.length].map((count) => count.toLocaleString("en"));
  byId("clock").textContent = `${now.toFixed(1)} s: ${left} of ${all} ${gone === 1 ? "has" : "have"} left`;
  for (const line of document.querySelectorAll(".now")) {
    line.hidden = false;
    line.style.left = `${(100 * now) / line.parentElement.dataset.end}%`;
  }
}

function pause() {
  cancelAnimationFrame(request);
  request = null;
  button.textContent = "Play";
}

function play() {
  if (now >= plan.duration) now = 0;
  let before;
  const tick = (clock) => {
    show(now + (Math.min(clock - (before ?? clock), 250) / 1000) * pace.value);
    before = clock;
    if (now < plan.duration) request = requestAnimationFrame(tick);
    else pause();
  };
  request = requestAnimationFrame(tick);
  button.textContent = "Pause";
}

function fitToPage() {
  film = layOut(byId("film"));
  show(now);
  draw(layOut(byId("density")), { under: paintDensity });
}

for (const factor of [1, 2, 5, 10, 30, 100]) pace.add(new Option(`${factor}×`, factor));
pace.value = [1, 2, 5, 10, 30].find((factor) => plan.duration / factor <= 45) ?? 100;
slider.max = plan.duration;
slider.oninput = () => {
  pause();
  // A slider rounds, and could stop just short of the end.
  show(slider.value > 0.99999 * plan.duration ? plan.duration : +slider.value);
};
button.onclick = () => (request === null ? play() : pause());
byId("ramp").style.background = `linear-gradient(to right, ${DENSITY_COLOURS.map((rgb) => `rgb(${rgb})`)})`;
for (const note of document.querySelectorAll(".layout")) {
  if (isTurned) note.append(" The floor is turned, so that y runs to the right.");
  if (strips > 1) note.append(` It is cut into ${strips} strips, which follow each other like lines of text.`);
}
addEventListener("resize", fitToPage);
matchMedia("(prefers-color-scheme: dark)").onchange = fitToPage;
fitToPage();
if (!matchMedia("(prefers-reduced-motion: reduce)").matches) play();
