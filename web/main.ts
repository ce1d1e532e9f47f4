/** The page: from a source and the settings to figures, messages and slices. */
import { proxy, type Remote, wrap } from 'comlink';
import type { Progress } from 'freepoisson';
import { numberLabel } from '../dist/plot/labels.js';
import { find, setOptions, withText } from './dom.js';
import { EXAMPLES } from './examples.js';
import { download, onFiles, titleOf } from './files.js';
import type { Loaded, Session, Solved, Source } from './session.js';
import { inPageTerms, READING_FIELDS, readOptions, solveOptions } from './settings.js';
import { Viewer } from './viewer.js';

type Phase = 'busy' | 'solved' | 'cancelled' | 'failed';

const worker: Worker = new Worker(new URL('./session.ts', import.meta.url), { type: 'module' });
const session: Remote<Session> = wrap(worker);
const viewer: Viewer = new Viewer(session, showError);
const form: HTMLFormElement = find('#settings');
const field = (name: string): HTMLInputElement | HTMLSelectElement => find(`[name=${name}]`, form);

let source: Source | undefined;
let loaded: Loaded | undefined;
/** Whether the settings are an example's, untouched. A file then starts from the defaults. */
let hasExampleSettings: boolean = false;
/** Counts the runs, so that one that has been overtaken shows nothing. */
let runs: number = 0;

function showError(error: unknown): void {
  const message = inPageTerms(error instanceof Error ? error.message : `${error}`);
  Object.assign(find('#error'), { hidden: false, textContent: message }).scrollIntoView({ block: 'nearest' });
}

function addWarnings(warnings: readonly string[]): void {
  const list = find('#warnings');
  const known = Array.from(list.children, (item) => item.textContent);
  list.append(
    ...warnings
      .map(inPageTerms)
      .filter((text) => !known.includes(text))
      .map((text) => withText('li', text)),
  );
}

function setPhase(phase: Phase): void {
  find('#busy').hidden = phase !== 'busy';
  find('#again').hidden = phase !== 'cancelled';
  find('#saving').hidden = find('#figures').hidden = phase !== 'solved';
  find('#result').hidden = phase === 'failed' && !loaded;
  find('#status').textContent = phase === 'solved' ? `Solved. Energy ${find('#energy').textContent}` : phase;
}

function showProgress({ stage, fraction }: Partial<Progress>): void {
  find('#stage').textContent = stage ?? '';
  if (fraction === undefined) find('#progress').removeAttribute('value');
  else find<HTMLProgressElement>('#progress').value = fraction;
}

function showLoaded({ description, variables, variable, formats, space }: Loaded): void {
  find('#description').textContent = variables.length > 1 ? `${variable}; ${description}` : description;
  setOptions(field('variable') as HTMLSelectElement, variables, variable);
  find('#variables').hidden = variables.length < 2;
  const format = find<HTMLSelectElement>('#format');
  setOptions(format, formats, format.options[0]?.value === formats[0] ? format.value : formats[0]);
  if (space) viewer.show('density', space);
}

function showSolved({
  energy,
  charge,
  method,
  threads,
  seconds,
  warnings,
  units,
  note,
  space,
}: Solved): void {
  find('#energy').textContent = numberLabel(energy, 8);
  find('#charge').textContent = numberLabel(charge, 8);
  find('#amount').textContent = `Total ${units.amount}`;
  find('#energy-unit').textContent = units.energy;
  find('#charge-unit').textContent = units.ofAmount;
  find('#note').textContent = note;
  find('#method').textContent = `${method}, ${threads} ${threads === 1 ? 'thread' : 'threads'}`;
  find('#time').textContent = `${seconds.toFixed(2)} s`;
  addWarnings(warnings);
  viewer.show('potential', space);
}

/** Each field that has `data-for` is offered for the equations, or the kind of source, that it names. */
function offerFields(): void {
  const equation = field('equation').value;
  const facts = [
    equation,
    loaded?.isParticles && 'particles',
    loaded?.hasLengthUnit && `${equation}-with-unit`,
  ];
  for (const group of form.querySelectorAll<HTMLElement>('[data-for]')) {
    group.hidden = !group.dataset.for?.split(' ').some((word) => facts.includes(word));
    for (const input of group.querySelectorAll<HTMLInputElement>('input, select'))
      input.disabled = group.hidden;
  }
}

/** Reads the source unless it is loaded, and solves it. */
async function run(): Promise<void> {
  offerFields();
  if (source === undefined) return;
  const number = ++runs;
  const isCurrent = (): boolean => number === runs;
  find('#error').hidden = true;
  for (const selector of ['#warnings', '#note']) find(selector).replaceChildren();
  viewer.withdrawPotential();
  setPhase('busy');
  void session.cancel();
  try {
    if (!loaded) {
      viewer.close();
      find('#description').textContent = '';
      showProgress({ stage: 'reading' });
      const result = await session.load(source, readOptions(new FormData(form)));
      if (!isCurrent()) return;
      loaded = result;
      showLoaded(loaded);
      offerFields();
    }
    addWarnings(loaded.warnings);
    showProgress({ stage: 'solving' });
    const onProgress = proxy((progress: Progress) => void (isCurrent() && showProgress(progress)));
    const solved = await session.solve(solveOptions(new FormData(form)), onProgress);
    if (!isCurrent()) return;
    showSolved(solved);
    setPhase('solved');
  } catch (error) {
    if (!isCurrent()) return;
    setPhase('failed');
    showError(error);
  }
}

function open(next: Source, title: string): void {
  [source, loaded] = [next, undefined];
  for (const name of READING_FIELDS)
    Object.assign(field(name), { value: '', disabled: typeof next === 'number' });
  find('#variables').hidden = true;
  find('#name').textContent = title;
  void run();
}

async function save(): Promise<void> {
  const button = find<HTMLButtonElement>('#download');
  if (button.ariaBusy === 'true') return;
  Object.assign(button, { ariaBusy: 'true', textContent: 'Writing…' });
  find('#error').hidden = true;
  try {
    const content = find<HTMLSelectElement>('#content').value as 'potential' | 'field';
    const { file, warnings } = await session.save(content, find<HTMLSelectElement>('#format').value);
    addWarnings(warnings);
    download(file);
  } catch (error) {
    showError(error);
  }
  Object.assign(button, { ariaBusy: 'false', textContent: 'Download' });
}

function openExample(index: number): void {
  form.reset();
  for (const [name, value] of Object.entries(EXAMPLES[index].settings)) field(name).value = value;
  hasExampleSettings = true;
  open(index, EXAMPLES[index].title);
}

function openFiles(files: File[]): void {
  if (hasExampleSettings) form.reset();
  hasExampleSettings = false;
  open(files, titleOf(files));
}

for (const [index, { title }] of EXAMPLES.entries())
  find('#examples')
    .appendChild(withText('button', title))
    .addEventListener('click', () => openExample(index));
onFiles(openFiles, showError);
form.addEventListener('submit', (event) => event.preventDefault());
form.addEventListener('change', ({ target }) => {
  hasExampleSettings = false;
  if (READING_FIELDS.includes((target as HTMLInputElement).name)) loaded = undefined;
  void run();
});
find('#cancel').addEventListener('click', () => {
  runs++;
  void session.cancel();
  setPhase('cancelled');
  find('#again').focus();
});
find('#again').addEventListener('click', run);
find('#download').addEventListener('click', save);
find('#picture').addEventListener('click', () =>
  viewer.picture(find('#name').textContent ?? '').then((file) => file && download(file), showError),
);
worker.addEventListener('error', ({ message }) => {
  setPhase('failed');
  showError(`The solver stopped: ${message || 'its script did not load'}. Reload the page.`);
});
openExample(0);
