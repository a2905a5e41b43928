import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Line } from '../../../src/engine/match/line.ts';
import { Timestamps } from '../../../src/node/lines/timestamps.ts';

const MODIFIED = Date.UTC(2025, 0, 2);

/** The line lies among other bytes, which would continue a stamp that it cuts short. */
function inBlock(text, rest = '\n') {
  const bytes = Buffer.from(`\n${text}${rest}`);
  return new Line().moveTo(bytes, 1, 1 + Buffer.byteLength(text));
}

const forms = [
  (clock) => `Dec 31 ${clock} gate sshd[1]: x`,
  (clock) => `Jan  1 ${clock} gate sshd[1]: x`,
  (clock) => `2024-12-31T${clock}Z gate sshd[1]: x`,
  (clock) => `2024-12-31T${clock}.123456+01:00 gate sshd[1]: x`,
  (clock) => `2024-12-31T${clock}.9-03:30 gate sshd[1]: x`,
  (clock) => `2024/12/31 ${clock} [error] 7#7: x`,
  (clock) => `192.0.2.1 - - [31/Dec/2024:${clock} +0100] "GET / HTTP/1.1" 404`,
  (clock) => `2001:db8::1 - a.b@c [31/Dec/2024:${clock} +0100] "GET / HTTP/1.1" 401`,
];

test.each(forms.map((form) => [form('23:59:SS'), form]))('a second line like %s is not decoded', (_, form) => {
  const timestamps = new Timestamps(MODIFIED);
  const first = timestamps.read(inBlock(form('23:59:07')));
  const { bytes, start, end } = inBlock(form('23:59:41'));
  expect(timestamps.read({ bytes, start, end, text: () => expect.unreachable() })).toBe(first + 34_000);
});

test('lines get the same times from their bytes as from their text, however their stamps are damaged', () => {
  const pieces = ['', ' ', '.', ',', '0', '6', '999', '1234567', 'Z', ' UTC', '+02:00', ' | ', '"', 'é', '\x1b[0m'];
  const line = fc.record({
    other: fc.option(fc.constantFrom(...forms), { freq: 2 }),
    minute: fc.constantFrom('23:59', '23:59', '23:59', '23:58', '24:00'),
    second: fc.integer({ min: 0, max: 61 }),
    damage: fc.option(fc.tuple(fc.nat(48), fc.nat(2), fc.constantFrom(...pieces)), { freq: 2 }),
    cut: fc.oneof({ arbitrary: fc.constant(200), weight: 6 }, fc.nat(48)),
  });
  const zones = fc.constantFrom('local', 0, 19_800_000);
  fc.assert(
    fc.property(fc.constantFrom(...forms), zones, fc.array(line, { size: 'medium' }), (form, zone, lines) => {
      const [fast, naive] = [new Timestamps(MODIFIED, zone), new Timestamps(MODIFIED, zone)];
      for (const { other, minute, second, damage, cut } of lines) {
        const sound = (other && second % 4 === 0 ? other : form)(`${minute}:${String(second).padStart(2, '0')}`);
        const [at, dropped, added] = damage ?? [0, 0, ''];
        const whole = sound.slice(0, at) + added + sound.slice(at + dropped);
        const text = whole.slice(0, cut);
        expect(fast.read(inBlock(text, whole.slice(cut))), text).toBe(naive.read(text));
      }
    }),
    { seed: 20_261_221, numRuns: 1000 },
  );
});
