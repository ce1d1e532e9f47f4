/** The polynomial that rises from 0 to 1 as t does, with `flatness` derivatives that vanish at both ends. */
export function smoothStep(t: number, flatness: number): number {
  let [sum, term] = [0, 1];
  for (let k = 0; k <= flatness; k++) {
    sum += term;
    term *= ((1 - t) * (flatness + k + 1)) / (k + 1);
  }
  return sum * t ** (flatness + 1);
}
