import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";

import { booksOf, inNaturalOrder } from "../../../seqocr/proofreading/static/js/book/batches.js";
import { mergedBack, moved, splitAt, withCellMoved } from "../../../seqocr/proofreading/static/js/book/structure.js";
import { Translator } from "../../../seqocr/proofreading/static/js/translator.js";

const named = (...names) => names.map((name) => ({ name }));
const region = (id, lines, cells = []) => ({ id, kind: cells.length ? "table" : "paragraph", lines, cells, box: null });

function speaking(language) {
  const { phrases, messages } = JSON.parse(readFileSync(`seqocr/proofreading/static/languages/${language}.json`));
  return new Translator(language, phrases, messages);
}

test("scans come in natural order, as one book", () => {
  const files = inNaturalOrder(named("Scan 10.png", "Thumbs.db", "Scan 2.png", "a.pdf", "Scan.png"));
  assert.deepEqual(booksOf(files), [
    { files: named("Scan.png", "Scan 2.png", "Scan 10.png"), book: "Scan" },
    { files: named("a.pdf") },
  ]);
});

test("merging undoes a split, and a region moves whole", () => {
  const regions = [region("r1", [1, 2, 3]), region("r2", [4])];
  const split = splitAt(regions, 3);
  assert.deepEqual(split, [region("r1", [1, 2]), region("r3", [3]), regions[1]]);
  assert.deepEqual(mergedBack(split, "r3"), regions);
  assert.deepEqual(moved(regions, "r2", -1), regions.toReversed());
});

test("half a step makes a new column", () => {
  const cells = (text) => text.split(" ").map((cell) => [...cell].map(Number));
  assert.deepEqual(withCellMoved([region("r1", [1, 2, 3], cells("00 00 01"))], 2, [0, 0.5])[0].cells, cells("00 01 02"));
});

test("each language has its own plurals", () => {
  const forms = (language) => [0, 1, 2].map((count) => speaking(language).phrase("{count} lines", { count }));
  assert.deepEqual(forms("en"), ["0 lines", "1 line", "2 lines"]);
  assert.deepEqual(forms("fr"), ["0 ligne", "1 ligne", "2 lignes"]);
  assert.deepEqual(forms("ur").slice(1), ["1 سطر", "2 سطریں"]);
});

test("a message keeps the name of its file", () => {
  const message = speaking("fr").message({ detail: "", code: "archive", values: { subject: "a: b.zip" } });
  assert.equal(message, "\u2068a: b.zip\u2069: c’est une archive ; décompressez-la d’abord");
});
