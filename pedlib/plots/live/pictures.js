// The three pictures of the live model: the crowd, its lane order over time, and two people.

const MARGIN = 0.5; // metres round the floor
const CHART_SECONDS = 60;

function setAttributes(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
}

/** Draw the floor, and each person as a disc with a trail. */
function drawCrowd(canvas, people, trails, floor, d, colours) {
  const [across, up] = [floor.length + 2 * MARGIN, floor.width + 2 * MARGIN];
  const pixels = Math.round(canvas.clientWidth * devicePixelRatio), scale = pixels / across;
  if (canvas.width !== pixels || canvas.height !== Math.round(scale * up)) {
    [canvas.width, canvas.height] = [pixels, Math.round(scale * up)];
  }
  const pen = canvas.getContext("2d");
  pen.setTransform(scale, 0, 0, -scale, scale * MARGIN, scale * (floor.width + MARGIN));
  pen.clearRect(-MARGIN, -MARGIN, across, up);

  function line(points, colour, width, dashes = []) {
    Object.assign(pen, { strokeStyle: colour, lineWidth: width });
    pen.setLineDash(dashes);
    pen.beginPath();
    for (const [x, y] of points) pen.lineTo(x, y);
    pen.stroke();
  }

  const isCorridor = floor.scene === "corridor", dashed = [0.2, 0.15];
  for (const x of [0, floor.length]) {
    line([[x, 0], [x, floor.width]], isCorridor ? colours.grey : colours.blue, 0.04, dashed);
  }
  for (const y of [0, floor.width]) {
    if (isCorridor) line([[0, y], [floor.length, y]], colours.black, 0.07);
    else line([[0, y], [floor.length, y]], colours.red, 0.04, dashed);
  }
  const colourOf = (one) => (one.wx > 0 ? colours.blue : colours.red);
  people.forEach((one, i) => line([...trails[i], [one.x, one.y]], `${colourOf(one)}30`, 0.6 * d));
  for (const one of people) {
    pen.fillStyle = colourOf(one);
    pen.beginPath();
    pen.arc(one.x, one.y, d / 2, 0, 2 * Math.PI);
    pen.fill();
  }
}

/** Draw the lane order of the last minute, over a dotted line at its chance level. */
function drawOrder(chart, history) {
  const now = history.at(-1), first = Math.max(0, now.time - CHART_SECONDS);
  const height = (order) => Math.min(100, (100 * (1 - order)) / 0.7).toFixed(1); // shows 0.3 to 1
  const point = ({ time, order }) => `${((100 * (time - first)) / CHART_SECONDS).toFixed(2)},${height(order)}`;
  chart.querySelector("polyline").setAttribute("points", history.map(point).join(" "));
  setAttributes(chart.querySelector("line"), { y1: height(now.chance), y2: height(now.chance) });
}

/** Draw two people, and the force on each before and after its rotation. Returns that in words. */
function drawPair(picture, pair, p) {
  const angle = angleBetween(...pair), turn = p.lam * angle;
  const distance = Math.hypot(pair[0].x - pair[1].x, pair[0].y - pair[1].y);
  const strength = distance ? push(distance, p) : 0;
  // Forces differ a thousandfold, so an arrow's length follows the logarithm.
  const length = strength ? Math.min(1.7, p.d / 2 + 0.3 + 0.25 * Math.log1p(Math.abs(strength))) : 0;
  picture.querySelectorAll(".live-person").forEach((group, i) => {
    const one = pair[i], other = pair[1 - i];
    const straight = Math.atan2(one.y - other.y, one.x - other.x) + (strength < 0 ? Math.PI : 0);
    const arrows = {
      walks: [Math.atan2(one.vy, one.vx), p.d / 2 + 0.3],
      straight: [straight, length],
      turned: [straight + turn, length],
    };
    group.setAttribute("transform", `translate(${one.x} ${-one.y})`);
    group.querySelector(".live-body").setAttribute("r", p.d / 2);
    for (const [name, [direction, size]] of Object.entries(arrows)) {
      const tip = { x2: size * Math.cos(direction), y2: -size * Math.sin(direction) };
      setAttributes(group.querySelector(`.live-${name}`), { ...tip, visibility: size ? "visible" : "hidden" });
    }
  });
  const degrees = (radians) => Math.abs((180 * radians) / Math.PI).toFixed(0);
  const way = turn > 0 ? "anticlockwise" : "clockwise";
  const turning = degrees(turn) === "0" ? "is not turned" : `is turned ${degrees(turn)}° ${way}`;
  return (
    `They are ${distance.toFixed(2)} m apart, and ${strength < 0 ? "pull" : "push"} with ` +
    `${Math.abs(strength).toFixed(2)} m/s², before dividing by N. ` +
    `Their directions differ by ${degrees(angle)}°, so the force ${turning}.`
  );
}
