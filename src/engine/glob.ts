/** Whether a name fits a glob of `*` and `?`. It never backtracks past the last `*`, since peers choose the name. */
export function fitsGlob(glob: string, name: string): boolean {
  let [inGlob, inName, star, resumeAt] = [0, 0, -1, 0];
  while (inName < name.length) {
    if (glob[inGlob] === '*') {
      star = inGlob++;
      resumeAt = inName;
    } else if (glob[inGlob] === '?' || glob[inGlob] === name[inName]) {
      inGlob++;
      inName++;
    } else if (star >= 0) {
      inGlob = star + 1;
      inName = ++resumeAt;
    } else {
      return false;
    }
  }
  while (glob[inGlob] === '*') inGlob++;
  return inGlob === glob.length;
}
