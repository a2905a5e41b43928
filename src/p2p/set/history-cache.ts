import { WORK } from '../limits.ts';
import type { Document } from './document.ts';
import type { DocumentStore } from './document-store.ts';
import { History } from './history.ts';

/** Loads documents into Automerge when they are needed, and keeps only the few that are still growing. */
export class HistoryCache {
  readonly #store: DocumentStore;
  /** Least recently used first. */
  readonly #loaded = new Map<Document, History>();

  constructor(store: DocumentStore) {
    this.#store = store;
  }

  of(document: Document): History {
    return this.set(document, this.#loaded.get(document) ?? this.#load(document));
  }

  set(document: Document, history: History): History {
    if (this.#loaded.get(document) !== history) this.unload(document);
    this.#loaded.delete(document);
    this.#loaded.set(document, history);
    const [oldest] = this.#loaded.keys();
    if (oldest && this.#loaded.size > WORK.loadedDocuments) this.unload(oldest);
    return history;
  }

  /** Frees the histories that no further change is expected for. */
  unloadFinished(): void {
    for (const document of this.#loaded.keys()) if (document.sealed || document.seq === 0) this.unload(document);
  }

  unload(document: Document): void {
    this.#loaded.get(document)?.free();
    this.#loaded.delete(document);
  }

  unloadAll(): void {
    for (const document of this.#loaded.keys()) this.unload(document);
  }

  #load(document: Document): History {
    const chunks = document.history.map((ref) => this.#store.read(ref).data);
    const history = new History(document.id);
    history.reload(chunks);
    if (document.cutAt !== undefined) history.cut(document.cutAt);
    return history;
  }
}
