/** The three slices, their controls, and the values under the pointer. */
import type { Remote } from 'comlink';
import type { Vec3 } from 'freepoisson';
import type { Bounds } from '../dist/geometry/vectors.js';
import { AXES, vec3 } from '../dist/geometry/vectors.js';
import { numberLabel, positionLabel } from '../dist/plot/labels.js';
import { isStretched } from '../dist/plot/panel.js';
import type { ScaleOptions } from '../dist/plot/scale.js';
import { PLANES } from '../dist/plot/slice.js';
import { zoomed } from '../dist/plot/volume.js';
import { coalesced, find, showDrawing, withText } from './dom.js';
import type { Space } from './drawing.js';
import { Panel } from './panel.js';
import { pngOf } from './picture.js';
import type { Session } from './session.js';
import type { Shown } from './views.js';

const QUANTITIES: readonly Shown[] = ['density', 'potential', 'field'];
/** More pixels than this for each CSS pixel cost time and show nothing new. */
const MOST_DENSITY: number = 2;
/** In pixels: the limits of a slice's height, and what the rest of the page takes of the window's. */
const HEIGHTS: readonly [number, number] = [220, 440];
const SURROUNDINGS: number = 420;

const choice = (shown: Shown): HTMLInputElement => find(`#show-${shown}`);

export class Viewer {
  private readonly root: HTMLElement = find('#viewer');
  private readonly log: HTMLInputElement = find('#log');
  private readonly ends: readonly HTMLInputElement[] = [find('#low'), find('#high')];
  private readonly zoom: HTMLInputElement = find('#zoom');
  private readonly panels: readonly Panel[];
  /** What each panel was last asked to show, so that a slider redraws one slice only. */
  private readonly requests: Map<Panel, string> = new Map();
  private readonly redraw: () => void;
  private readonly reread: () => void;
  private view?: { readonly space: Space; at: Vec3; bounds: Bounds };
  private pointer?: Vec3;
  /** The quantities that start on a log scale. */
  private readonly logs: Set<Shown> = new Set(['field']);
  private shown: Shown = 'density';

  constructor(
    private readonly session: Remote<Session>,
    onError: (error: unknown) => void,
  ) {
    this.redraw = coalesced(() => this.draw(), onError);
    this.reread = coalesced(() => this.read(), onError);
    this.panels = PLANES.map(
      (plane) =>
        new Panel(plane, {
          slide: (index) => this.move((axis) => (axis === plane.normal ? index : undefined)),
          pick: (position) =>
            this.move((axis, { anchor, step }) =>
              axis === plane.normal ? undefined : Math.round((position[axis] - anchor[axis]) / step[axis]),
            ),
          point: (position) => {
            this.pointer = position;
            this.reread();
          },
        }),
    );
    find('#panels').append(...this.panels.map((panel) => panel.root));
    for (const input of [this.log, ...this.ends]) input.addEventListener('change', this.redraw);
    for (const shown of QUANTITIES) choice(shown).addEventListener('change', () => this.turnTo(shown));
    this.zoom.addEventListener('input', () => this.update(true));
    new ResizeObserver(this.redraw).observe(this.root);
  }

  /** Forgets the data and the place in them. */
  close(): void {
    this.view = undefined;
    this.root.hidden = true;
    this.zoom.value = '0';
    for (const shown of QUANTITIES) choice(shown).disabled = true;
  }

  /** Offers a quantity and turns to it. The slices stay where they are, unless the space is another. */
  show(shown: Shown, space: Space): void {
    if (JSON.stringify(space.bounds) !== JSON.stringify(this.view?.space.bounds)) {
      this.view = { space, at: space.focus, bounds: space.bounds };
      this.zoom.value = '0';
    }
    choice(shown).disabled = false;
    if (shown === 'potential') choice('field').disabled = false;
    if (space.prefersLog) this.logs.add(shown);
    else this.logs.delete(shown);
    this.root.hidden = false;
    this.requests.clear();
    this.turnTo(shown);
  }

  /** A colour range belongs to one quantity, so it is cleared. */
  private turnTo(shown: Shown): void {
    this.shown = shown;
    choice(shown).checked = true;
    this.log.checked = this.logs.has(shown);
    for (const end of this.ends) end.value = '';
    this.update(false);
  }

  /** A range holds once both its ends are numbers, and in order. */
  private get colours(): ScaleOptions {
    const texts = this.ends.map(({ value }) => value.trim().replace('−', '-'));
    const [lo, hi] = texts.map((text) => (text ? Number(text) : Number.NaN));
    const isRange = Number.isFinite(hi - lo) && lo < hi;
    for (const end of this.ends) end.ariaInvalid = `${!isRange && texts.every(Boolean)}`;
    return { log: this.log.checked, range: isRange ? [lo, hi] : undefined };
  }

  /** What is in view, as a PNG. */
  async picture(title: string): Promise<File | undefined> {
    const svg =
      this.view &&
      (await this.session.figure(
        this.shown,
        this.colours,
        this.view.at,
        2 ** this.zoom.valueAsNumber,
        title,
      ));
    return svg ? pngOf(svg, `${this.shown}.png`) : undefined;
  }

  /** Takes back a potential that no longer belongs to the settings. */
  withdrawPotential(): void {
    choice('potential').disabled = choice('field').disabled = true;
    this.root.hidden = choice('density').disabled;
    this.turnTo('density');
  }

  /** Moves the crossing to the numbered planes that `indexOf` gives. */
  private move(indexOf: (axis: number, space: Space) => number | undefined): void {
    const { view } = this;
    if (!view) return;
    const { space, at, bounds } = view;
    view.at = vec3((axis) => {
      const index = indexOf(axis, space);
      const position = index === undefined ? at[axis] : space.anchor[axis] + index * space.step[axis];
      return Math.max(space.bounds.lo[axis], Math.min(space.bounds.hi[axis], position));
    });
    this.update(AXES.some((axis) => view.at[axis] < bounds.lo[axis] || view.at[axis] > bounds.hi[axis]));
  }

  private update(recentre: boolean): void {
    const { view } = this;
    if (!view) return;
    const zoom = 2 ** this.zoom.valueAsNumber;
    this.zoom.ariaValueText = `${numberLabel(zoom, 2)} times`;
    if (recentre) view.bounds = zoomed(view.space.bounds, view.at, zoom);
    const cuts = PLANES.map((plane) => ({ ...plane, at: view.at[plane.normal], bounds: view.bounds }));
    for (const [i, panel] of this.panels.entries()) panel.place(view.space, cuts[i], view.at);
    find('#stretched').hidden = !cuts.some(isStretched);
    this.redraw();
    this.reread();
  }

  private async draw(): Promise<void> {
    if (!this.view || this.root.hidden) return;
    const { at, bounds } = this.view;
    const { shown, colours } = this;
    const height = Math.max(HEIGHTS[0], Math.min(HEIGHTS[1], innerHeight - SURROUNDINGS));
    this.root.ariaBusy = 'true';
    const drawings = this.panels.map(async (panel) => {
      const cut = { ...panel.plane, at: at[panel.plane.normal], bounds };
      const request = [
        shown,
        colours,
        cut,
        { width: panel.root.clientWidth, height },
        Math.min(MOST_DENSITY, devicePixelRatio),
      ] as const;
      if (this.requests.get(panel) === JSON.stringify(request)) return undefined;
      this.requests.set(panel, JSON.stringify(request));
      return { panel, cut, drawn: await this.session.panel(...request) };
    });
    // All change at once, so that the colour bar always belongs to the slices.
    const [bar, ...changes] = await Promise.all([
      this.session.bar(shown, colours, this.root.clientWidth),
      ...drawings,
    ]);
    if (bar) showDrawing(find('#bar'), bar);
    for (const change of changes) if (change?.drawn) change.panel.paint(change.cut, change.drawn);
    this.root.ariaBusy = 'false';
  }

  private async read(): Promise<void> {
    if (!this.view) return;
    const { at, bounds, space } = this.view;
    const position = this.pointer ?? at;
    const reading = await this.session.read(this.shown, position);
    const place = AXES.map((axis) => positionLabel((reading?.position ?? position)[axis], bounds, axis));
    const values = QUANTITIES.flatMap((name) => {
      const value = reading?.values[name];
      return value === undefined || choice(name).disabled ? [] : [`${name} ${numberLabel(value, 6)}`];
    });
    find('#reading').replaceChildren(
      withText('span', `at (${place.join(', ')}) ${space.unit}`),
      withText('span', values.join(', ') || 'no data'),
    );
  }
}
