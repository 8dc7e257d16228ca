// Connect the live model's controls, its equations and its pictures.

const SPEED_UP = 3; // simulated seconds to a real one
const FRAME_BUDGET = 10; // ms of simulating in a frame: a slow device gets slow motion, and no stutter
const SAMPLE_STEPS = 40; // between two points of a trail or of the chart
const TRAIL_POINTS = 8;
const PAIR_LIMITS = { x: 2.6, y: 1.4 }; // metres from the middle, to which the two can be dragged

function connect(root) {
  const data = JSON.parse(root.dataset.settings);
  const find = (selector) => root.querySelector(selector);
  const sliders = [...root.querySelectorAll("input[type=range]")];
  const sceneButtons = [...root.querySelectorAll("[data-scene-button]")];
  const [presets, playButton, pairPicture] = [find("select"), find(".live-play"), find(".live-pair")];
  const settings = { ...data.start, heading: 180 };
  const pair = [{ x: -0.8, y: 0, vx: 1, vy: 0 }, { x: 0.8, y: 0, vx: -1, vy: 0 }];
  const reducedMotion = matchMedia("(prefers-reduced-motion: reduce)");
  let seed = data.seed, isPlaying = false, isInView = true, isUnstable = false, request = null;
  let floor, people, trails, history, steps;

  function restart() {
    const [length, width] = settings.scene === "crossing" ? [data.side, data.side] : settings.size;
    floor = { scene: settings.scene === "crossing" ? "crossing" : "corridor", length, width };
    people = randomCrowd(floor, settings.people, seed, settings.gap);
    [trails, history, steps, isUnstable] = [people.map(() => []), [], 0, false];
    sample();
  }

  function sample() {
    history.push({ time: steps * data.dt, ...laneOrder(people, floor) });
    history = history.filter(({ time }) => time >= steps * data.dt - CHART_SECONDS);
    people.forEach((one, i) => (trails[i] = [...trails[i].slice(1 - TRAIL_POINTS), [one.x, one.y]]));
  }

  function advance() {
    const before = people.map((one) => [one.x, one.y]);
    isUnstable = !step(people, floor, settings, data.dt);
    people.forEach((one, i) => {
      const cameRound = Math.abs(one.x - before[i][0]) + Math.abs(one.y - before[i][1]) > 1;
      if (cameRound) trails[i] = [];
    });
    if (++steps % SAMPLE_STEPS === 0) sample();
  }

  function say(text) {
    if (find(".live-reading").textContent !== text) find(".live-reading").textContent = text;
  }

  function draw() {
    if (settings.scene === "pair") {
      const heading = (settings.heading * Math.PI) / 180;
      Object.assign(pair[1], { vx: Math.cos(heading), vy: Math.sin(heading) });
      return say(drawPair(pairPicture, pair, settings));
    }
    if (isUnstable) return say("These forces are too steep for the time step. Lower the body size or the repulsion.");
    drawCrowd(find("canvas"), people, trails, floor, settings.d, data.colours);
    drawOrder(find(".live-chart"), history);
    const { time, order, chance } = history.at(-1);
    say(`Lane order ${order.toFixed(2)} after ${time.toFixed(0)} s. Mixed is ${chance.toFixed(2)}, and sorted is 1.`);
  }

  /** Make the controls show the settings, and start or stop the clock. */
  function update() {
    root.dataset.scene = settings.scene;
    for (const slider of sliders) {
      const value = settings[slider.name], text = `${value}${slider.dataset.unit}`.replace("-", "−");
      slider.value = value;
      slider.setAttribute("aria-valuetext", text);
      slider.nextElementSibling.textContent = text;
    }
    for (const each of sceneButtons) each.setAttribute("aria-pressed", each.value === settings.scene);
    const fits = (preset) => Object.keys(preset).every((key) => `${preset[key]}` === `${settings[key]}`);
    presets.value = Object.keys(data.presets).find((name) => fits(data.presets[name])) ?? "";
    const size = settings.scene === "pair" ? "" : ` The floor is ${floor.length} × ${floor.width} m.`;
    find(".live-rest").textContent = `The ranges of the forces are a = ${settings.a} m and r = ${settings.r} m.${size}`;
    playButton.textContent = isPlaying ? "Pause" : "Play";
    // A screen reader follows the two people, but would never fall silent about the moving crowd.
    find(".live-reading").setAttribute("aria-live", isPlaying && settings.scene !== "pair" ? "off" : "polite");
    draw();
    cancelAnimationFrame(request);
    if (isPlaying && isInView && settings.scene !== "pair") awaitFrame(null);
  }

  function awaitFrame(last) {
    request = requestAnimationFrame((now) => {
      const due = Math.round((SPEED_UP * Math.min(now - (last ?? now), 50)) / 1000 / data.dt);
      const deadline = performance.now() + FRAME_BUDGET;
      for (let done = 0; done < due && !isUnstable && performance.now() < deadline; done++) advance();
      draw();
      if (!isUnstable && root.isConnected) awaitFrame(now);
    });
  }

  function change(values, isNewCrowd) {
    Object.assign(settings, values);
    if (isNewCrowd || isUnstable) restart();
    update();
  }

  function move(one, x, y) {
    one.x = Math.max(-PAIR_LIMITS.x, Math.min(PAIR_LIMITS.x, x));
    one.y = Math.max(-PAIR_LIMITS.y, Math.min(PAIR_LIMITS.y, y));
    draw();
  }

  function play(shouldPlay) {
    isPlaying = shouldPlay;
    update();
  }

  for (const slider of sliders) {
    slider.oninput = () => change({ [slider.name]: slider.valueAsNumber }, slider.name === "people");
  }
  for (const each of sceneButtons) each.onclick = () => change({ scene: each.value }, true);
  presets.onchange = () => change(data.presets[presets.value], true);
  playButton.onclick = () => play(!isPlaying);
  find(".live-mix").onclick = () => {
    seed += 1;
    change({}, true);
  };
  pairPicture.querySelectorAll(".live-person").forEach((group, i) => {
    group.onpointerdown = (event) => group.setPointerCapture(event.pointerId);
    group.onpointermove = (event) => {
      if (!group.hasPointerCapture(event.pointerId)) return;
      const place = new DOMPoint(event.clientX, event.clientY).matrixTransform(pairPicture.getScreenCTM().inverse());
      move(pair[i], place.x, -place.y);
    };
    group.onkeydown = (event) => {
      const way = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] }[event.key];
      if (!way) return;
      event.preventDefault();
      move(pair[i], pair[i].x + 0.1 * way[0], pair[i].y + 0.1 * way[1]);
    };
  });

  restart();
  play(!reducedMotion.matches);
  reducedMotion.onchange = () => reducedMotion.matches && play(false);
  new ResizeObserver(() => requestAnimationFrame(draw)).observe(root);
  new IntersectionObserver((changes) => {
    isInView = changes.at(-1).isIntersecting;
    update();
  }).observe(root);
  root.model = { step, laneOrder, settings, now: () => ({ people, floor, steps }) }; // for the tests
}

for (const root of document.querySelectorAll(".live")) if (!root.model) connect(root);
