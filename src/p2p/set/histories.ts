import { WORK } from '../limits.ts';
import type { Document } from './document.ts';
import { History } from './history.ts';
import type { Shelf } from './shelf.ts';

/** Loads documents into Automerge when they are needed, and keeps only the few that are still growing. */
export class Histories {
  readonly #shelf: Shelf;
  /** Least recently used first. */
  readonly #loaded = new Map<Document, History>();

  constructor(shelf: Shelf) {
    this.#shelf = shelf;
  }

  of(document: Document): History {
    return this.set(document, this.#loaded.get(document) ?? this.#load(document));
  }

  set(document: Document, history: History): History {
    if (this.#loaded.get(document) !== history) this.drop(document);
    this.#loaded.delete(document);
    this.#loaded.set(document, history);
    const [oldest] = this.#loaded.keys();
    if (oldest && this.#loaded.size > WORK.loadedDocuments) this.drop(oldest);
    return history;
  }

  /** Frees the documents that will not grow. */
  rest(): void {
    for (const document of this.#loaded.keys()) if (document.sealed || document.seq === 0) this.drop(document);
  }

  drop(document: Document): void {
    this.#loaded.get(document)?.free();
    this.#loaded.delete(document);
  }

  dropAll(): void {
    for (const document of this.#loaded.keys()) this.drop(document);
  }

  #load(document: Document): History {
    const chunks = document.history.map((entry) => this.#shelf.read(entry).data);
    const history = new History(document.id);
    history.reload(chunks);
    return history;
  }
}
