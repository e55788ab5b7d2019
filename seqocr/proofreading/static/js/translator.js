// @ts-check
// Looks phrases up in a catalogue, and fills in their {places}.

const PLACE = /\{(\w+)\}/g;

/** @typedef {Record<string, string | number>} Values */

export class Translator {
  /**
   * @param {string} language
   * @param {Record<string, string | Record<string, string>>} phrases  One that has a {count} has a form for each plural.
   * @param {Record<string, string>} messages  Those of the server, by their codes.
   */
  constructor(language, phrases, messages) {
    this.phrases = phrases;
    this.plurals = new Intl.PluralRules(language);
    this.numbers = new Intl.NumberFormat(language);
    this.isEnglish = language === "en";
    this.messages = messages;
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
   * One that has no code stays in English, after a sentence that says so.
   * @param {{ detail: string, code?: string | null, values?: Values }} problem
   * @returns {string}
   */
  message({ detail, code, values = {} }) {
    if (this.isEnglish) return detail;
    const own = code && this.messages[code];
    if (!own) return this.phrase("The server says: {message}", { message: detail });
    return this.#filled(values.subject ? `{subject}: ${own}` : own, values);
  }
}
