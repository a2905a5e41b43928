/** Which bytes a state can start on. A search uses this to pass over hopeless positions and branches. */
import { Op, type State } from './program.ts';

/** Stands for the end of the text where a byte is expected. */
export const END = 256;

/** Past this many states the answer is "any byte", which is always safe. */
const MAX_VISITS = 1024;

/** Never includes the bytes that continue a UTF-8 character, so that searches stay on character borders. */
const ANY_START = new Uint8Array(END + 1).fill(1).fill(0, 0x80, 0xc0);

function compute(entry: State): Uint8Array {
  const table = new Uint8Array(END + 1);
  const reached = new Set([entry]);
  for (const state of reached) {
    if (state.op === Op.accept || reached.size > MAX_VISITS) return ANY_START;
    if (state.op === Op.text) {
      const byte = state.bytes[0] as number;
      table[byte] = table[byte ^ (state.foldBits[0] as number)] = 1;
    } else if (state.op === Op.set || state.op === Op.loop) {
      for (let byte = 0; byte < 0x80; byte++) table[byte] ||= state.ascii[byte] as number;
      table.fill(1, 0xc0, END);
      if (state.op === Op.loop) reached.add(state.next);
    } else if (state.op === Op.address) {
      for (const character of '0123456789abcdefABCDEF:') table[character.charCodeAt(0)] = 1;
    } else if (state.op === Op.fork) {
      for (const target of state.targets) reached.add(target);
    } else if (state.op === Op.assert && state.assertion === 'textEnd') table[END] = 1;
    else reached.add(state.next);
  }
  return table;
}

/** 1 for each byte, or `END`, at which matching from `state` may succeed. */
export function firstBytes(state: State): Uint8Array {
  state.first ??= compute(state);
  return state.first;
}

/** The targets of a fork that may succeed at `byte`, best first. */
export function viableTargets(fork: State, byte: number): readonly State[] {
  fork.targetsByByte ??= new Array(END + 1);
  fork.targetsByByte[byte] ??= fork.targets.filter((target) => firstBytes(target)[byte] === 1);
  return fork.targetsByByte[byte];
}
