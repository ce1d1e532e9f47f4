/** The Method of Local Corrections: McCorquodale, Colella, Balls and Baden, CAMCoS 2(1), 2007, section 4. */
import type { Session } from '../../runtime/session.js';
import type { LevelCopyPlans } from './copy-plans.js';
import type { MlcStep } from './parts.js';
import type { MlcPlan } from './plan.js';
import type { CallerCopies } from './run.js';

/** One solve, as one rank sees it. In one process every send and receive returns at once. */
export interface Pipeline {
  readonly plan: MlcPlan;
  readonly session: Session;
  /** By level, coarsest first. */
  readonly copyPlans: readonly LevelCopyPlans[];
  readonly callerCopies: CallerCopies | undefined;
  /** Takes a step on this rank's patches of a level. Calls `send` once those that other ranks wait for are done. */
  solvePatches(step: MlcStep, level: number, send: () => void): Promise<void>;
  /** Turns the charge on this rank's slab of the base into the potential. */
  solveBase(): Promise<unknown>;
}

export async function localCorrections(run: Pipeline): Promise<void> {
  await initialLocalSolutions(run);
  await globalCoarseSolution(run);
  await finalLocalSolutions(run);
}

/** Step 1, finest level first: each patch adds its corrections to faces, and its coarse charge below. */
async function initialLocalSolutions(run: Pipeline): Promise<void> {
  const { plan, session, copyPlans, callerCopies } = run;
  for (let level = plan.levels.length - 1; level >= 0; level--) {
    await callerCopies?.receiveDensity(session, level);
    if (level > 0) await copyPlans[level].receiveCharge(session);
    await run.solvePatches('initial', level, () => {
      // Where any rank may have tiles of the base, these add to its charge too.
      if (level === 0 && plan.splitsBase) copyPlans[0].sendCharge(session);
      if (level > (plan.splitsBase ? 1 : 0)) copyPlans[level - 1].sendCharge(session);
    });
    copyPlans[level].sendCorrections(session);
  }
}

/** Step 2, equation (28): one James–Lackner solve couples all the patches. */
async function globalCoarseSolution(run: Pipeline): Promise<void> {
  await run.copyPlans[0].receiveCharge(run.session);
  await run.solveBase();
}

/** Step 3, coarsest level first: a Dirichlet solve on each patch. */
async function finalLocalSolutions(run: Pipeline): Promise<void> {
  const { plan, session, callerCopies } = run;
  for (const [level, copies] of run.copyPlans.entries()) {
    await copies.receiveCorrections(session);
    // The base's potential is whole by now, and its tiles on other ranks need it.
    const spreadsFirst = level === 0 && plan.splitsBase;
    if (spreadsFirst) {
      copies.sendPotential(session);
      await copies.receivePotential(session);
    }
    await run.solvePatches('final', level, () => spreadsFirst || copies.sendPotential(session));
    callerCopies?.sendPotential(session, level);
    await copies.receivePotential(session);
  }
}
