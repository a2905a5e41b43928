import { keyText, readKey } from '../../src/p2p/identity.ts';
import { signRecord } from '../../src/p2p/membership/records.ts';
import { StoredRecords } from '../../src/p2p/membership/stored-records.ts';

const ACCOMPLICE = readKey(keyText(Buffer.alloc(32, 7)));

/** Makes a running member misbehave as a stolen one would: it hears of no removal, and signs what it has no right to. */
export class Thief {
  #records;

  static async steal(machine) {
    return new Thief(machine, (await machine.cluster.membership()).member.signatory.records);
  }

  constructor(machine, records) {
    this.machine = machine;
    this.#records = records;
    const isWelcome = ({ kind, signer }) => signer === machine.id || !['remove', 'revoke', 'cancel'].includes(kind);
    records.merge = (given, options) => StoredRecords.prototype.merge.call(records, given.filter(isWelcome), options);
  }

  /** Sends its neighbours records that would make it an admin, admit another key, and put the victim out. */
  forge(victim, invite) {
    const { id, identity } = this.machine;
    const contents = [
      { kind: 'admin', node: id },
      { kind: 'admit', node: ACCOMPLICE.id, name: 'accomplice', trust: 'full' },
      { kind: 'admit', node: id, name: 'boss', trust: 'full' },
      { kind: 'remove', node: victim.id },
      { kind: 'revoke', node: victim.id, keep: [] },
      ...(invite ? [{ kind: 'cancel', invite, evict: true }] : []),
    ];
    this.#records.changed(contents.map((content) => signRecord(identity, this.#records.fleet, 0, content)));
  }
}
