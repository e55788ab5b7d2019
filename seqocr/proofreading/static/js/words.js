// The words of a line as it now stands, each with what the model knew of it.

import { match } from "./compare.js";
import { html } from "./dom.js";

const split = (text) =>
  [...text.matchAll(/\S+/g)].map((found) => ({
    text: found[0],
    start: found.index,
    stop: found.index + found[0].length,
  }));

/** `read` is a word's index in the model's reading, or -1 if a person wrote it. */
export function wordsOf(line) {
  const words = split(line.text);
  const places = match(
    words.map((word) => word.text),
    line.words.map((word) => word.text),
  );
  return words.map((word, index) => {
    const read = line.words[places[index]];
    return { ...word, read: places[index], span: read?.span, marked: Boolean(read?.doubtful) && !line.checked };
  });
}

export const wordAt = (line, offset) => wordsOf(line).find((word) => word.start <= offset && offset <= word.stop);

/** The other readings that touch a word, each with the stretch of the text that it would replace. */
export function choicesFor(line, word) {
  const words = wordsOf(line);
  return line.choices.flatMap((choice) => {
    if (word.read < choice.start || word.read >= choice.stop) return [];
    const first = words.findIndex((other) => other.read === choice.start);
    const covered = first < 0 ? [] : words.slice(first, first + choice.stop - choice.start);
    const isIntact =
      covered.filter((other, index) => other.read === choice.start + index).length === choice.stop - choice.start;
    return isIntact ? [{ text: choice.text, start: covered[0].start, stop: covered.at(-1).stop }] : [];
  });
}

/** A text as nodes, with the words that are `marked` in elements. Only whole words are wrapped, so letters still join. */
function withMarks(text, words) {
  const nodes = [];
  let reached = 0;
  for (const word of words.filter((entry) => entry.marked)) {
    nodes.push(text.slice(reached, word.start), html("mark", { "data-start": word.start }, word.text));
    reached = word.stop;
  }
  return [...nodes, text.slice(reached)];
}

export const withDoubts = (line) => withMarks(line.text, wordsOf(line));

/** A text as nodes, with the words marked that another text lacks. */
export function withDifferences(text, other) {
  const words = split(text);
  const places = match(
    words.map((word) => word.text),
    split(other).map((word) => word.text),
  );
  return withMarks(
    text,
    words.map((word, index) => ({ ...word, marked: places[index] < 0 })),
  );
}
