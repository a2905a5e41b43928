import { ok } from 'node:assert/strict';
import { isDeepStrictEqual } from 'node:util';
import { decodeChange } from '@automerge/automerge/slim';
import { keyOf, SLOT_PREFIX } from '../../src/p2p/set/document.ts';
import { decodeEnvelope } from '../../src/p2p/wire/envelope.ts';
import { decodeBan } from '../../src/p2p/wire/records.ts';
import { isPardon, sameVersion } from './storm-model.ts';

/**
 * Tells each model node what the network has let its machine see, by reading the envelopes that reach its disk. An
 * envelope only carries what the model had decided: one that says anything else is a fault.
 */
export class Witness {
  faults = [];
  #fleet;
  #made;
  /** What each envelope carries, by its key on disk and its signature. */
  #meanings = new Map();
  /** The versions that were written to each document. */
  #documents = new Map();

  constructor(fleet, made) {
    this.#fleet = fleet;
    this.#made = made;
  }

  watch(machine, node) {
    machine.watcher = {
      saved: () => node.save(),
      joined: () => node.join(),
      stored: () => {
        // The cluster would catch an exception, and carry on.
        try {
          this.#read(machine, node);
        } catch (error) {
          this.faults.push(error.message);
        }
      },
    };
  }

  unsentPardons() {
    return this.#made.filter((version) => isPardon(version) && version.id === undefined);
  }

  #read(machine, node) {
    const envelopes = [...machine.disk.cluster.records]
      .filter(([slot]) => slot.startsWith(SLOT_PREFIX))
      .map(([slot, bytes]) => ({ name: slot + bytes.subarray(1, 9).join(), bytes }));
    // What has come from others goes first, since what this node has just signed may be its answer to that.
    this.#teach(node, envelopes);
    for (const { name, bytes } of envelopes.filter(({ name }) => !this.#meanings.has(name))) {
      this.#meanings.set(name, this.#interpret(node, decodeEnvelope(bytes)));
      this.#teach(node, envelopes);
    }
    node.update();
  }

  #teach(node, envelopes) {
    const meanings = envelopes.flatMap(({ name }) => this.#meanings.get(name) ?? []);
    node.see(
      meanings.flatMap((meaning) => meaning.versions),
      meanings.flatMap((meaning) => meaning.lifts),
    );
  }

  /** An envelope is first seen on the disk of its author, which stores before it sends. */
  #interpret(node, envelope) {
    ok(this.#fleet.nameOf(envelope.author) === node.name, `${node.name} has an envelope that its author never stored`);
    const written = this.#documents.get(keyOf(envelope)) ?? [];
    this.#documents.set(keyOf(envelope), written);
    // A snapshot stands for the changes that it replaces.
    if (envelope.kind === 'snapshot' && written.length === envelope.seq) return { versions: written.flat(), lifts: [] };
    const { ops } = decodeChange(envelope.data);
    if (envelope.kind === 'lift') return { versions: [], lifts: ops.flatMap(({ key }) => liftsOf(node, key, written)) };
    written.push(ops.map(({ key, value }) => this.#versionOf(node, decodeBan(key, Uint8Array.from(value)))));
    return { versions: written.at(-1), lifts: [] };
  }

  #versionOf(node, { id, values, time, end, offence }) {
    const version = { origin: node.name, id, ip: values.ip, time, end, offence };
    // The model cannot know the random id of a pardon.
    const pardon = this.unsentPardons().find((other) => isDeepStrictEqual({ ...other, id }, version));
    if (pardon) pardon.id = id;
    const foreseen = this.#made.some((other) => isDeepStrictEqual(other, version));
    ok(foreseen, `${node.name} has sent a ban that the model did not make: ${JSON.stringify(version)}`);
    ok(!node.isLifted(version), `${node.name} has extended ${id} after it accepted its lift`);
    return version;
  }
}

function liftsOf(node, id, written) {
  const inDocument = (version) => version.id === id && written.flat().some((other) => sameVersion(other, version));
  const lifts = node.lifts.filter(({ by, version }) => by === node.name && inDocument(version));
  ok(lifts.length > 0, `${node.name} has lifted ${id}, and the model has not`);
  return lifts;
}
