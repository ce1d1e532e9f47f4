/** What went wrong, for programs to branch on. Codes are stable; later releases may add more. */
export type ErrorCode =
  /** A source has a wrong shape, spacing, length, value or layout. */
  | 'INVALID_INPUT'
  /** An option is unknown or out of range. */
  | 'INVALID_OPTION'
  /** The input is valid, but the chosen method, scheme or format cannot serve it. */
  | 'UNSUPPORTED'
  /** A file is malformed, truncated or ambiguous. */
  | 'INVALID_FILE'
  /** A stated limit, or the machine's memory, would be exceeded. */
  | 'TOO_LARGE'
  /** A path cannot be read or written. */
  | 'IO'
  /** A compiler, an MPI library or a runtime feature is missing or broken. */
  | 'UNAVAILABLE'
  /** The caller's signal was aborted. */
  | 'ABORTED'
  /** The solver was used after `close()`. */
  | 'CLOSED'
  /** A worker thread or another rank failed. */
  | 'FAILED';

/** The one error class that freepoisson throws. */
export class FreePoissonError extends Error {
  override readonly name: string = 'FreePoissonError';
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

export function invalidOption(message: string): FreePoissonError {
  return new FreePoissonError('INVALID_OPTION', message);
}
