import type { Context } from '../context.ts';
import { WORK } from '../limits.ts';
import { unitsOf } from '../pacing/work-queue.ts';
import { isSetEnvelope } from '../wire/envelope.ts';
import { attempt, printable, Refusal } from '../wire/refusal.ts';
import type { Derivation } from './derivation.ts';
import { SLOT_PREFIX, slotOf } from './document.ts';
import type { Replica } from './replica.ts';

const STORE_VERSION = 1;
const VERSION_SLOT = 'version';

/** Reads the stored set and announces its live bans. It yields whenever the event loop should have a turn. */
export function* loadReplica(context: Context, replica: Replica, derivation: Derivation): Generator<void> {
  checkVersion(context);
  replica.lifters.load();
  let units = 0;
  let began = context.clock.monotonic();
  for (const slot of context.storage.keys(SLOT_PREFIX)) {
    const bytes = context.storage.get(slot) ?? new Uint8Array();
    if (!loadSlot(context, replica, slot, bytes)) replica.store.deleteSlot(slot);
    units += unitsOf(bytes.length);
    if (units < WORK.sliceUnits && context.clock.monotonic() - began < WORK.sliceMs) continue;
    replica.commitLoaded();
    yield;
    units = 0;
    began = context.clock.monotonic();
  }
  replica.saveLifters();
  replica.commit();
  // Bans are announced only after all is read, since a later document may have extended or lifted a ban of an earlier one.
  yield* derivation.announceAll();
}

function checkVersion({ storage }: Context): void {
  const stored = storage.get(VERSION_SLOT);
  const version = Number(Buffer.from(stored ?? []).toString('latin1'));
  if (version > STORE_VERSION) {
    throw new Error(`the cluster's state has version ${version}, and this release reads ${STORE_VERSION}: upgrade it`);
  }
  if (version !== STORE_VERSION) storage.write([[VERSION_SLOT, Buffer.from(String(STORE_VERSION))]]);
}

/** Returns whether the record is worth keeping. */
function loadSlot(context: Context, replica: Replica, slot: string, bytes: Uint8Array): boolean {
  const authors = { has: (id: string) => context.roster.has(id) || replica.lifters.has(id) };
  const envelope = attempt(() => context.signer.open(bytes, authors));
  // The peer was taken off the list, or the cluster was renamed, while this node was down.
  if (envelope instanceof Refusal && envelope.reason === 'other_cluster') return false;
  if (envelope instanceof Refusal && envelope.reason === 'unlisted_author' && !isOfListedOrigin(context, slot)) {
    return false;
  }
  const intact = !(envelope instanceof Refusal) && isSetEnvelope(envelope) && slotOf(envelope) === slot;
  const outcome = intact ? replica.add(envelope, 'store') : undefined;
  if (!outcome || outcome instanceof Refusal) {
    replica.reportDamage(printable(slot));
    return false;
  }
  return outcome.kind === 'accepted';
}

/** Whether the slot should hold bans signed by a listed origin. If so, an unlisted author in it means damage. */
function isOfListedOrigin(context: Context, slot: string): boolean {
  const [, origin = '', , , last = ''] = slot.split('/');
  return context.roster.has(origin) && last.startsWith('bans');
}
