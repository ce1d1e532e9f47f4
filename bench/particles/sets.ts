import type { Particles } from 'freepoisson';

export type SetName = 'cube' | 'plummer';

/** Between 0 and 1. */
export function randomSource(): () => number {
  let state = 1;
  return () => {
    state = (state * 48271) % 2147483647;
    return state / 2147483647;
  };
}

/** Charges of both signs in the unit cube, or an untruncated Plummer sphere of equal masses. */
export function makeSet(name: SetName, count: number): Particles {
  const random = randomSource();
  const [positions, charges] = [new Float64Array(3 * count), new Float64Array(count)];
  for (let n = 0; n < count; n++) {
    charges[n] = name === 'cube' ? 2 * random() - 1 : 1 / count;
    const [a, b, c] = [random(), random(), random()];
    const radius = (a ** (-2 / 3) - 1) ** -0.5;
    const across = 2 * radius * Math.sqrt(b * (1 - b));
    const angle = 2 * Math.PI * c;
    const onSphere = [across * Math.cos(angle), across * Math.sin(angle), radius * (2 * b - 1)];
    positions.set(name === 'cube' ? [a, b, c] : onSphere, 3 * n);
  }
  return { positions, charges };
}
