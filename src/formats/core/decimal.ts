// Decimal text to correctly rounded doubles, straight from bytes. `Number` would need a string for each
// value, which is several times slower, and it does not know Fortran's spellings.

export const POINT = 46;
export const COMMA = 44;
const PLUS = 43;
const MINUS = 45;
const ZERO = 48;

/** Powers of ten that a double holds exactly. */
const EXACT_POWERS = Float64Array.from({ length: 23 }, (_, n) => Number(`1e${n}`));

/** Within this range of exponents no product below overflows or loses bits to underflow. */
const MAX_POWER = 250;
/** 10ⁿ as the sum of two doubles, filled on first use. */
const POWERS = new Float64Array(2 * (2 * MAX_POWER + 1));

function fillPower(n: number, slot: number): void {
  const shift = Math.ceil(120 - n * Math.log2(10));
  const ten = 10n ** BigInt(Math.abs(n));
  const scaled = n >= 0 ? ten << BigInt(shift) : (1n << BigInt(shift)) / ten;
  const head = Number(scaled);
  POWERS[slot] = head * 2 ** -shift;
  POWERS[slot + 1] = Number(scaled - BigInt(head)) * 2 ** -shift;
}

/** The rounding error of `product` = a·b, exactly (Dekker). */
function productError(a: number, b: number, product: number): number {
  const aHead = 134217729 * a - (134217729 * a - a);
  const bHead = 134217729 * b - (134217729 * b - b);
  const aTail = a - aHead;
  const bTail = b - bHead;
  return aHead * bHead - product + aHead * bTail + aTail * bHead + aTail * bTail;
}

/** (head·tailScale + tail)·10^exponent in twice the precision, or NaN if that leaves the rounding in doubt. */
function scale(head: number, tail: number, tailScale: number, exponent: number): number {
  if (Math.abs(exponent) > MAX_POWER) return Number.NaN;
  const slot = 2 * (exponent + MAX_POWER);
  if (POWERS[slot] === 0) fillPower(exponent, slot);
  const shifted = head * tailScale;
  const digits = shifted + tail;
  const digitsError = tail - (digits - shifted) + productError(head, tailScale, shifted);
  const product = digits * POWERS[slot];
  const error =
    productError(digits, POWERS[slot], product) + digits * POWERS[slot + 1] + digitsError * POWERS[slot];
  // This covers the digits after the 24th, which were dropped.
  const doubt = product * 2e-23;
  const above = product + (error + doubt);
  return above === product + (error - doubt) ? above : Number.NaN;
}

function isDigit(byte: number): boolean {
  return byte >= ZERO && byte <= ZERO + 9;
}

function ascii(bytes: Uint8Array, start: number, end: number): string {
  return new TextDecoder().decode(bytes.subarray(start, end));
}

function parseNonFinite(
  bytes: Uint8Array,
  at: number,
  sign: number,
  out: Float64Array,
  index: number,
): number {
  const word = /^(?:inf(?:inity)?|nan(?:\(\w*\))?)/i.exec(ascii(bytes, at, at + 12))?.[0];
  if (word === undefined) return -1;
  out[index] = /^i/i.test(word) ? sign * Number.POSITIVE_INFINITY : Number.NaN;
  return at + word.length;
}

/**
 * Stores the number that starts at `start` in `out[index]`, and returns where it ends, or −1 if there is none.
 * `bytes` must end in white space. The decimal mark is `mark` or `otherMark`. Besides the usual forms it takes
 * `1.0D-03`, and `0.33004-101`, which Fortran prints when the exponent has three digits.
 */
export function parseDecimal(
  bytes: Uint8Array,
  start: number,
  out: Float64Array,
  index: number,
  mark: number,
  otherMark: number,
): number {
  let at = start;
  let byte = bytes[at];
  const sign = byte === MINUS ? -1 : 1;
  if (byte === MINUS || byte === PLUS) byte = bytes[++at];
  const first = at;

  // The first nine significant digits fit a 32-bit integer, and the next 15 are exact in a double.
  let head = 0;
  let point = -1;
  for (; head < 1e8; byte = bytes[++at]) {
    if (isDigit(byte)) head = (head * 10 + byte - ZERO) | 0;
    else if (point < 0 && (byte === mark || byte === otherMark)) point = at;
    else break;
  }
  let tail = 0;
  let tailDigits = 0;
  let dropped = 0;
  for (; ; byte = bytes[++at]) {
    if (!isDigit(byte)) {
      if (point >= 0 || (byte !== mark && byte !== otherMark)) break;
      point = at;
    } else if (tailDigits < 15) {
      tail = tail * 10 + (byte - ZERO);
      tailDigits++;
    } else dropped++;
  }
  if (at === first) return parseNonFinite(bytes, at, sign, out, index);
  if (point >= 0 && at === first + 1) return -1;
  const digitsEnd = at;

  let power = 0;
  const lettered = (byte | 32) === 101 || (byte | 32) === 100;
  if (lettered || (point >= 0 && (byte === MINUS || byte === PLUS))) {
    if (lettered) byte = bytes[++at];
    const negative = byte === MINUS;
    if (negative || byte === PLUS) byte = bytes[++at];
    const powerStart = at;
    for (; isDigit(byte); byte = bytes[++at]) if (power < 1e8) power = power * 10 + (byte - ZERO);
    if (lettered && at === powerStart) return -1;
    if (!lettered && (at - powerStart !== 3 || byte === mark || byte === otherMark)) {
      // The sign starts the next number, as in `-45.751-100.406`.
      at = digitsEnd;
      power = 0;
    } else if (negative) power = 0 - power;
  }

  const exponent = power + dropped - (point < 0 ? 0 : digitsEnd - point - 1);
  let value: number;
  if (head === 0) value = 0;
  else if (tailDigits <= 6 && exponent >= -22 && exponent <= 22) {
    // Both factors are exact, so the one rounding is the right one.
    const digits = head * EXACT_POWERS[tailDigits] + tail;
    value = exponent < 0 ? digits / EXACT_POWERS[-exponent] : digits * EXACT_POWERS[exponent];
  } else {
    value = scale(head, tail, EXACT_POWERS[tailDigits], exponent);
    if (Number.isNaN(value)) value = Number(`${ascii(bytes, first, digitsEnd).replace(',', '.')}e${power}`);
  }
  out[index] = sign * value;
  return at;
}

/** Whether a number may end before this byte: at white space, or at the sign of a number glued to it. */
export function endsNumber(byte: number): boolean {
  return byte <= 32 || byte === MINUS || byte === PLUS;
}

const ENCODER = new TextEncoder();
const PARSED = new Float64Array(1);

/** The numbers of a short text, apart or glued by their signs, or undefined if it holds anything else. */
export function numbersIn(text: string): number[] | undefined {
  const bytes = ENCODER.encode(`${text} `);
  const numbers: number[] = [];
  for (let at = 0; at < bytes.length; ) {
    if (bytes[at] <= 32) at++;
    else {
      at = parseDecimal(bytes, at, PARSED, 0, POINT, COMMA);
      if (at < 0 || !endsNumber(bytes[at])) return undefined;
      numbers.push(PARSED[0]);
    }
  }
  return numbers;
}
