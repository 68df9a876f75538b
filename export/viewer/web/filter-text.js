// Text as the filter engine in Go sees it. A "string of bytes" has a character for each byte.

/** @param {string} text */
export const toUTF8 = (text) => Array.from(new TextEncoder().encode(text), (byte) => String.fromCharCode(byte)).join('');

/** @param {string} bytes */
export const fromUTF8 = (bytes) => (/[\x80-\xff]/.test(bytes) ? new TextDecoder().decode(Uint8Array.from(bytes, (c) => c.charCodeAt(0))) : bytes);

/** @param {string} text */
export const quote = (text) => JSON.stringify(text);

/** @type {(a: string, b: string) => boolean} */
export const equalFold = (a, b) => a.toLowerCase() === b.toLowerCase();

/**
 * Returns "; did you mean NAME?" for the name that is nearest to a word, or "". It follows dissect/text/nearest.go.
 * @param {string} typed
 * @param {string[]} names
 */
export function didYouMean(typed, names) {
  const word = toUTF8(typed.toLowerCase());
  const letters = (/** @type {string} */ text) => [...text].sort().join('');
  let [best, least] = ['', Math.floor((word.length + 1) / 4) + 2];
  for (const name of names) {
    const lower = toUTF8(name.toLowerCase());
    let distance = Math.abs(word.length - lower.length) < least ? editDistance(word, lower) : least;
    if (word.length > 2 && (lower.startsWith(word) || lower.endsWith(`.${word}`))) distance = Math.min(distance, 2);
    if (distance < least || (distance === least && best !== '' && letters(word) === letters(lower))) [best, least] = [name, distance];
  }
  return best && `; did you mean ${best}?`;
}

/**
 * Counts the characters that must be added, dropped, changed or swapped.
 * @param {string} a
 * @param {string} b
 */
function editDistance(a, b) {
  const rows = [Array.from({ length: b.length + 1 }, (_, j) => j)];
  for (let i = 0; i < a.length; i++) {
    const row = [i + 1];
    for (let j = 0; j < b.length; j++) {
      const swapped = i > 0 && j > 0 && a[i] === b[j - 1] && a[i - 1] === b[j] ? rows[i - 1][j - 1] + 1 : Infinity;
      row.push(Math.min(rows[i][j] + Number(a[i] !== b[j]), rows[i][j + 1] + 1, row[j] + 1, swapped));
    }
    rows.push(row);
  }
  return rows[a.length][b.length];
}
