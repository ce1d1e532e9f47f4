/** What one MLC solve is given. */
import type { Monitor } from '../../runtime/monitor.js';
import type { Session } from '../../runtime/session.js';
import type { Hooks } from '../../runtime/team.js';
import type { MlcStep } from './parts.js';

/** Carries the caller's values between the rank that has them and the rank that solves their patch. */
export interface CallerCopies {
  sendDensity(session: Session): void;
  receiveDensity(session: Session, level: number): Promise<void>;
  sendPotential(session: Session, level: number): void;
  receivePotential(session: Session): Promise<void>;
}

/** The inputs of one solve. */
export interface MlcRun<Args> {
  readonly args: Args;
  /** ∇²φ = scale·ρ, with lengths in units of the shortest step of the caller's coarsest level. */
  readonly scale: number;
  readonly monitor: Monitor;
  /** For data that only the calling thread can reach. */
  readonly hooks?: (step: MlcStep, level: number) => Hooks | undefined;
  readonly callerCopies?: CallerCopies;
}
