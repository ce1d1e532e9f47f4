/** Files on their way into the page and out of it. */
import { find } from './dom.js';

async function filesUnder(entry: FileSystemEntry): Promise<File[]> {
  if (entry.isFile) {
    const file = await new Promise<File>((resolve, reject) =>
      (entry as FileSystemFileEntry).file(resolve, reject),
    );
    return [new File([file], entry.fullPath.slice(1))];
  }
  const reader = (entry as FileSystemDirectoryEntry).createReader();
  const files: File[] = [];
  for (;;) {
    const batch = await new Promise<FileSystemEntry[]>((resolve, reject) =>
      reader.readEntries(resolve, reject),
    );
    if (batch.length === 0) return files;
    for (const child of batch) files.push(...(await filesUnder(child)));
  }
}

async function droppedFiles({ items, files }: DataTransfer): Promise<File[]> {
  const entries = Array.from(items, (item) => item.webkitGetAsEntry()).filter((entry) => entry !== null);
  if (!entries.some((entry) => entry.isDirectory)) return [...files];
  return (await Promise.all(entries.map(filesUnder))).flat();
}

/** Calls `open` with what is picked, or dropped anywhere. Files in folders are named by their paths. */
export function onFiles(open: (files: File[]) => void, onError: (error: unknown) => void): void {
  for (const input of [find<HTMLInputElement>('#file'), find<HTMLInputElement>('#folder')]) {
    input.addEventListener('change', () => {
      // A file's relative path would not reach the worker in every browser; its name does.
      const files = Array.from(
        input.files ?? [],
        (file) => new File([file], file.webkitRelativePath || file.name),
      );
      // Picking the same file again must count as a change.
      input.value = '';
      if (files.length > 0) open(files);
    });
  }
  const carriesFiles = (event: DragEvent): boolean => event.dataTransfer?.types.includes('Files') === true;
  for (const type of ['dragover', 'dragleave', 'drop'] as const) {
    addEventListener(type, (event) => {
      if (!carriesFiles(event)) return;
      event.preventDefault();
      document.body.classList.toggle('dragging', type === 'dragover');
      if (type === 'drop') droppedFiles(event.dataTransfer as DataTransfer).then(open, onError);
    });
  }
}

export function titleOf(files: readonly File[]): string {
  const tops = [...new Set(files.map((file) => file.name.split('/')[0]))];
  return tops.length > 2 ? `${tops.length} files` : tops.join(', ') || 'an empty folder';
}

export function download(file: File): void {
  const href = URL.createObjectURL(file);
  Object.assign(document.createElement('a'), { href, download: file.name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
