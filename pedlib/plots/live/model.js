// The equations of `pedlib/model.py` and the lane order of `pedlib/measures/order.py`, for the browser.
// A person is {x, y, vx, vy, wx, wy}: position, velocity and desired velocity.
// A floor is {scene, length, width}, with its lower left corner at the origin.

const SKIN = 1e-9; // metres: as in Python, walls act this far inside the floor
const SPEED = 0.7; // the desired speed, in m/s
const STRIP = 0.25; // metres to either side, within which two people share a strip

/** The push between two people at this distance, before rotation. Positive repels. */
function push(distance, p) {
  const overlap = p.d - distance;
  return (p.R / p.r) * Math.exp(overlap / p.r) - (p.A / p.a) * Math.exp(overlap / p.a);
}

/** The angle between two people's velocities, from 0 to pi. It is 0 if either stands still. */
function angleBetween(one, other) {
  const cross = one.vx * other.vy - one.vy * other.vx;
  const dot = one.vx * other.vx + one.vy * other.vy;
  return cross === 0 && dot === 0 ? 0 : Math.atan2(Math.abs(cross), dot);
}

/** Everyone's acceleration by the others, as x and y in turn. */
function accelerations(people, floor, p) {
  const sums = new Float64Array(2 * people.length);
  for (let i = 0; i < people.length; i++) {
    for (let j = 0; j < i; j++) {
      let zx = people[i].x - people[j].x;
      const zy = people[i].y - people[j].y;
      if (floor.scene === "corridor") zx -= floor.length * Math.round(zx / floor.length);
      const distance = Math.sqrt(zx * zx + zy * zy);
      if (distance === 0) continue;
      const perMetre = push(distance, p) / distance / people.length;
      const turn = p.lam * angleBetween(people[i], people[j]);
      const cos = Math.cos(turn), sin = Math.sin(turn);
      const fx = perMetre * (cos * zx - sin * zy), fy = perMetre * (sin * zx + cos * zy);
      sums[2 * i] += fx;
      sums[2 * i + 1] += fy;
      sums[2 * j] -= fx;
      sums[2 * j + 1] -= fy;
    }
  }
  return sums;
}

/** Along one axis, someone's place and speed after a periodic end or a wall. */
function bounded(place, speed, extent, isPeriodic) {
  if (isPeriodic) return [place - extent * Math.floor(place / extent), speed];
  if (place < SKIN) return [2 * SKIN - place, Math.abs(speed)];
  if (place > extent - SKIN) return [2 * (extent - SKIN) - place, -Math.abs(speed)];
  return [place, speed];
}

/** One leapfrog step. Returns false if a push was too sudden for the step to follow. */
function step(people, floor, p, dt) {
  for (const one of people) {
    one.x += (dt / 2) * one.vx;
    one.y += (dt / 2) * one.vy;
    one.vx = (one.vx + dt * p.tau * one.wx) / (1 + dt * p.tau);
    one.vy = (one.vy + dt * p.tau * one.wy) / (1 + dt * p.tau);
  }
  const pushes = accelerations(people, floor, p);
  people.forEach((one, i) => {
    const vx = one.vx + dt * pushes[2 * i], vy = one.vy + dt * pushes[2 * i + 1];
    const walksUp = one.wy !== 0;
    [one.x, one.vx] = bounded(one.x + (dt / 2) * vx, vx, floor.length, !walksUp);
    [one.y, one.vy] = bounded(one.y + (dt / 2) * vy, vy, floor.width, walksUp);
  });
  return pushes.every((each) => Math.abs(each) * dt * dt < Math.min(p.a, p.r));
}

/** Of all pairs who share a strip, the share that go the same way; and that share by chance. */
function laneOrder(people, floor) {
  const across = people.map((one) => (floor.scene === "corridor" ? one.y : (one.x + one.y) / Math.SQRT2));
  let pairs = 0, alike = 0, inStrip = 0, alikeInStrip = 0;
  for (let i = 0; i < people.length; i++) {
    for (let j = 0; j < i; j++) {
      const isAlike = people[i].wx === people[j].wx;
      const sharesStrip = Math.abs(across[i] - across[j]) <= STRIP;
      pairs += 1;
      alike += isAlike;
      inStrip += sharesStrip;
      alikeInStrip += isAlike && sharesStrip;
    }
  }
  const chance = pairs ? alike / pairs : 1;
  return { order: inStrip ? alikeInStrip / inStrip : chance, chance };
}

/** Two streams at random places. With a gap, they start in opposite halves of a corridor. */
function randomCrowd(floor, count, seed, gap) {
  let state = 1 + ((7919 * (seed + 1)) % 2147483646);
  const random = () => (state = (state * 48271) % 2147483647) / 2147483647; // Lehmer's generator
  return Array.from({ length: count }, (_, i) => {
    const isBlue = i < count / 2;
    const [wx, wy] = isBlue ? [SPEED, 0] : floor.scene === "corridor" ? [-SPEED, 0] : [0, SPEED];
    let x = floor.length * random();
    if (gap && floor.scene === "corridor") {
      const fromOwnEnd = (x * (1 - gap / floor.length)) / 2;
      x = isBlue ? fromOwnEnd : floor.length - fromOwnEnd;
    }
    return { x, y: floor.width * random(), vx: wx, vy: wy, wx, wy };
  });
}
