/** So many different benchmark addresses, of which no two in a row are neighbours. */
export const scattered = (count) =>
  Array.from(
    { length: count },
    (_, index) => `198.${18 + (index & 1)}.${(index * 7) % 251}.${Math.floor(index / 251)}`,
  );
