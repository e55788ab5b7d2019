// @ts-check
// Looks phrases up in a catalogue, and fills in their {places}.

const PLACE = /\{(\w+)\}/g;

/** @typedef {Record<string, string | number>} Values */

export class Translator {
  /**
   * @param {string} language
   * @param {Record<string, string | Record<string, string>>} phrases  One that has a {count} has a form for each plural.
   * @param {Record<string, string>} messages  Those of the server, which speaks English.
   */
  constructor(language, phrases, messages) {
    this.phrases = phrases;
    this.plurals = new Intl.PluralRules(language);
    this.numbers = new Intl.NumberFormat(language);
    this.isEnglish = language === "en";
    this.patterns = Object.entries(messages).map(([english, own]) => {
      const source = english.replace(/[.*+?^$()|[\]\\]/g, "\\$&").replace(PLACE, "(?<$1>.+?)");
      return { pattern: new RegExp(`^(?:(?<subject>.+): )?${source}(?: \\(page (?<inPage>\\d+)\\))?$`), own };
    });
  }

  /**
   * A name is isolated, so that its direction cannot disorder the sentence around it.
   * @param {string} text
   * @param {Values} values
   */
  #filled(text, values) {
    return text.replace(PLACE, (_, name) => {
      const value = values[name];
      return typeof value === "number" ? this.numbers.format(value) : `\u2068${value}\u2069`;
    });
  }

  /**
   * @param {string} key
   * @param {Values} [values]
   * @returns {string}
   */
  phrase(key, values = {}) {
    const entry = Object.hasOwn(this.phrases, key) ? this.phrases[key] : key;
    const form = typeof entry === "string" ? entry : (entry[this.plurals.select(Number(values.count))] ?? entry.other);
    return this.#filled(form, values);
  }

  /**
   * One that the catalogue lacks stays in English, after a sentence that says so.
   * @param {string} english
   * @returns {string}
   */
  message(english) {
    if (this.isEnglish) return english;
    for (const { pattern, own } of this.patterns) {
      const found = pattern.exec(english)?.groups;
      if (found) return this.#filled(found.subject ? `{subject}: ${own}` : own, found);
    }
    return this.phrase("The server says: {message}", { message: english });
  }
}
