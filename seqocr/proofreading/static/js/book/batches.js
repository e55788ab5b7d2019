// @ts-check
// Which of the files that arrive together make one book, and in what order.

const CLUTTER = /^(\.|thumbs\.db$|desktop\.ini$)/i;
const SCAN = /\.(png|jpe?g|jfif|jp2|tiff?|webp|hei[cf]|avif|bmp|gif|p[bgpn]m)$/i;
const compare = new Intl.Collator("en", { numeric: true }).compare;

/** @typedef {{ name: string }} Named */

/** @param {string} name */
const stemOf = (name) => name.replace(/\.[^.]*$/, "");

/**
 * Without clutter, and with `Scan.png` before `Scan 2.png` before `Scan 10.png`.
 * @template {Named} Item
 * @param {Iterable<Item>} items
 */
export const inNaturalOrder = (items) =>
  [...items]
    .filter(({ name }) => !CLUTTER.test(name))
    .sort((a, b) => compare(stemOf(a.name), stemOf(b.name)) || compare(a.name, b.name));

/**
 * Several scans make one book, named after their folder or the first of them. A PDF is a book already.
 * @template {Named} Item
 * @param {Item[]} files  In their order.
 * @param {string} [folder]
 * @returns {{ files: Item[], book?: string }[]}
 */
export function booksOf(files, folder) {
  const scans = files.filter(({ name }) => SCAN.test(name));
  const alone = files.filter(({ name }) => !SCAN.test(name) || scans.length < 2).map((file) => ({ files: [file] }));
  if (scans.length < 2) return alone;
  const first = stemOf(scans[0].name);
  return [{ files: scans, book: folder ?? (first.replace(/[\s\d_.()-]+$/, "") || first) }, ...alone];
}
