/** The text of a client's message, checked. */
import { invalid, isRecord, show } from '../geometry/validate.js';

export interface ClientRequest {
  /** A function, or with `on` a method. */
  readonly call?: string;
  /** The id of the request whose result was kept. */
  readonly on?: number;
  readonly args?: readonly unknown[];
  /** Keep the result under this request's id. */
  readonly keep?: boolean;
  /** Members of the result to work out and send, beside those that it already holds. */
  readonly also?: readonly string[];
  /** The only members of the result to send. */
  readonly only?: readonly string[];
  readonly progress?: boolean;
  /** An array in a segment, for the result's arrays. */
  readonly into?: unknown;
  /** If the result's arrays have more values than this, ask for `into` first. */
  readonly inline?: number;
  /** Requests to cancel, and results to free. */
  readonly drop?: readonly number[];
}

type KeyRule = readonly [accepts: (value: unknown) => boolean, expected: string];

const listOf = (accepts: (entry: unknown) => boolean, what: string): KeyRule => [
  (value) => Array.isArray(value) && value.every(accepts),
  `a list of ${what}`,
];
const isText = (value: unknown): boolean => typeof value === 'string';
const FLAG: KeyRule = [(value) => typeof value === 'boolean', 'true or false'];

const KEYS: Readonly<Record<keyof ClientRequest, KeyRule>> = {
  call: [isText, 'a name'],
  on: [Number.isSafeInteger, 'an id'],
  args: [Array.isArray, 'a list'],
  keep: FLAG,
  also: listOf(isText, 'names'),
  only: listOf(isText, 'names'),
  progress: FLAG,
  into: [(value) => value === null || isRecord(value), 'an array or null'],
  inline: [Number.isSafeInteger, 'a whole number'],
  drop: listOf(Number.isSafeInteger, 'ids'),
};

const utf8: TextDecoder = new TextDecoder('utf-8', { fatal: true });

export function parseRequest(text: Uint8Array): ClientRequest {
  let request: unknown;
  try {
    request = JSON.parse(utf8.decode(text));
  } catch (error) {
    throw invalid(`the message is not JSON in UTF-8: ${(error as Error).message}`);
  }
  if (!isRecord(request)) throw invalid('a message must be a JSON object');
  for (const [key, value] of Object.entries(request)) {
    if (!Object.hasOwn(KEYS, key))
      throw invalid(`a message has no key ${show(key)}: its keys are ${Object.keys(KEYS).join(', ')}`);
    const [accepts, expected] = KEYS[key as keyof ClientRequest];
    if (!accepts(value)) throw invalid(`a message's ${key} must be ${expected}`);
  }
  return request;
}
