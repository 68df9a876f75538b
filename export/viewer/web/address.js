/**
 * Reads an IP address or prefix as its first and last address. IPv6 ones have bit 128 set.
 * @param {string} text
 * @returns {[bigint, bigint] | undefined}
 */
export function parseAddress(text) {
  const [, address, length] = /^([\da-f.:]+)(?:\/(\d+))?$/i.exec(text) ?? ['', ''];
  const [value, bits] = address.includes(':') ? [parseIPv6(address), 128] : [parseIPv4(address), 32];
  if (value === undefined || Number(length) > bits) return undefined;
  const rest = (1n << BigInt(bits - Number(length ?? bits))) - 1n;
  return [value & ~rest, value | rest];
}

/** @param {string} text */
function parseIPv4(text) {
  const bytes = /^(0|[1-9]\d*)(\.(0|[1-9]\d*)){3}$/.test(text) ? text.split('.').map(BigInt) : [256n];
  return bytes.some((byte) => byte > 255n) ? undefined : bytes.reduce((value, byte) => (value << 8n) | byte);
}

/** @param {string} text */
function parseIPv6(text) {
  if (!URL.canParse(`http://[${text}]`)) return undefined;
  const [head, tail = []] = new URL(`http://[${text}]`).hostname.slice(1, -1).split('::').map((half) => half.split(':').filter(Boolean));
  const groups = [...head, ...Array(8 - head.length - tail.length).fill('0'), ...tail];
  return BigInt(`0x1${groups.map((group) => group.padStart(4, '0')).join('')}`);
}
