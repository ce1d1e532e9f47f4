/** The MLC pipeline with the paper's parts. */

import { boxesData } from '../boxes/data.js';
import { mlcProgram } from '../mlc/stages.js';
import { uniformData } from '../mlc/uniform.js';
import { PAPER_PARTS } from './parts.js';

export const UNIFORM_PAPER_MLC = mlcProgram('uniform paper mlc', PAPER_PARTS, uniformData);
export const HIERARCHY_PAPER_MLC = mlcProgram('hierarchy paper mlc', PAPER_PARTS, boxesData);
