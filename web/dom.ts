/** The element that a selector names. The page's own markup guarantees that it is there. */
export function find<Kind extends Element = HTMLElement>(
  selector: string,
  within: ParentNode = document,
): Kind {
  return within.querySelector(selector) as Kind;
}

/** Everything that comes from a file or a user enters the page through here or `textContent`. */
export function withText<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  text: string,
): HTMLElementTagNameMap[Tag] {
  return Object.assign(document.createElement(tag), { textContent: text });
}

export function setOptions(
  select: HTMLSelectElement,
  names: readonly string[],
  chosen: string = select.value,
): void {
  select.replaceChildren(...names.map((name) => new Option(name, name, false, name === chosen)));
}

/** Replaces an element's content with a drawing of ours. */
export function showDrawing(parent: Element, svg: string): void {
  parent.replaceChildren(new DOMParser().parseFromString(svg, 'image/svg+xml').documentElement);
}

/** Runs `work` now, or once more after the run under way, however many calls come meanwhile. */
export function coalesced(work: () => Promise<void>, onError: (error: unknown) => void): () => void {
  let [isRunning, isWanted] = [false, false];
  return async () => {
    isWanted = true;
    if (isRunning) return;
    isRunning = true;
    while (isWanted) {
      isWanted = false;
      await work().catch(onError);
    }
    isRunning = false;
  };
}
