// @ts-check
// Calls to the start page's server, and a sentence for each of its codes.

import { t } from "/static/js/language.js";

/** @type {Record<string, string>} */
const CAUSES = {
  bad_name: t("That cannot be a folder's name. Use words and numbers, with no full stop at either end, and none of {signs}", {
    signs: [...'\\/:*?"<>|'].join("\u00a0"),
  }),
  long_name: t("That name is too long for a folder. Shorten it."),
  name_taken: t("A book or a file has that name already. Choose another."),
  gone: t("That book has been moved, renamed or deleted."),
  in_use: t("Another seqocr has that book open. Close it there first."),
  unreadable: t("That book is damaged, or was made by a newer seqocr. Restore a copy, or install the newer one."),
  no_model: t("A model that this book was read with is missing or damaged. Put it back."),
  disk: t("The folder of your books cannot be used. Check the free space and the folder's permissions."),
  crashed: t("Something went wrong in seqocr. Close other programs to free memory, and try again."),
  away: t("seqocr does not answer. Start it again, as you did before."),
};

export class Problem extends Error {
  /**
   * @param {string} code
   * @param {string} [detail]  In English.
   */
  constructor(code, detail = "") {
    super(CAUSES[code] ?? CAUSES.crashed);
    this.code = code;
    this.detail = detail;
  }
}

/**
 * @param {"GET" | "POST"} method
 * @param {string} path
 * @param {object} [body]
 * @returns {Promise<any>} The answer's JSON, or null if it has none.
 */
export async function call(method, path, body) {
  const options = { method, headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(`/api${path}`, options).catch(() => null);
  if (!response || response.status === 401) throw new Problem("away");
  const answer = await response.json().catch(() => null);
  if (!response.ok) throw answer?.code ? new Problem(answer.code, answer.detail) : new Problem("crashed");
  return answer;
}
