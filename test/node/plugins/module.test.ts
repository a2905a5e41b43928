import { expect, test } from 'vitest';
import { whoElseCanWrite } from '../../../src/node/plugins/module.ts';

test.each([
  [{ mode: 0o644 }, true, undefined],
  [{ mode: 0o664 }, true, 'writable by group'],
  [{ mode: 0o646 }, false, 'writable by anyone'],
  [{ mode: 0o644, uid: 1000 }, true, 'belongs to user 1000'],
  [{ mode: 0o644, uid: 1000 }, false, undefined],
  [{ mode: 0o777, directory: true }, true, 'writable by anyone'],
  [{ mode: 0o1777, directory: true }, true, undefined],
])('%j with check_root %s', ({ directory = false, ...stats }, checkRoot, danger) => {
  const found = whoElseCanWrite({ uid: 0, gid: 0, isDirectory: () => directory, ...stats }, checkRoot);
  expect(found).toEqual(danger && expect.stringContaining(danger));
});
