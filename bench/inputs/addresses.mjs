// Different numbers give different addresses, in scattered order, from ranges that belong to nobody.

/** In 198.18.0.0/15, so for numbers below 131,072. */
export function ipv4(number) {
  const host = Math.imul(number, 40_503) & 0x1ffff;
  return `198.${18 + (host >> 16)}.${(host >> 8) & 255}.${host & 255}`;
}

/** In 2001:db8::/32, each in a /64 of its own. */
export function ipv6(number) {
  const network = Math.imul(number + 1, 0x9e3779b1);
  const groups = [network >>> 16, network & 0xffff].map((group) => group.toString(16));
  return `2001:db8:${groups.join(':')}::${(1 + (number % 0xffff)).toString(16)}`;
}

/** One in ten is IPv6. */
export const mixed = (number) => (number % 10 === 9 ? ipv6(number) : ipv4(number));

export const range = (address, from, length) => Array.from({ length }, (_, index) => address(from + index));
