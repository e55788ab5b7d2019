// @ts-check
// Edits of text on their way to the server. Each is kept, in the browser's storage too, until the server has it.

const TYPING_PAUSE_MS = 400;
const RETRY_MS = 1500;
const REFUSALS = [404, 409, 422]; // which no later try would change

/**
 * @typedef {{ id: number, text: string, checked: boolean, version: number, script: string, direction: string }} Line
 * @typedef {{ name: string, text: string, checked: boolean, version: number }} Attempt
 * @typedef {Line & { attempt?: Attempt | null, conflict?: { theirs: Line | null, cause: string } | null }} Edit
 *   Its `version` is the one on which it is based, and its `attempt` a request that has had no answer.
 * @typedef {Error & { status?: number, body?: { line?: Line } }} Failure
 * @typedef {object} Surroundings
 * @property {(id: number, attempt: Attempt) => Promise<Line>} send
 * @property {() => Storage} storage  It throws where that is forbidden.
 * @property {() => string} prefix  Of the project's keys there.
 * @property {(answer?: Line) => void} notify  Called whenever the status may have changed.
 */

/**
 * The text as the server will store it.
 * @param {string} text
 */
export const tidy = (text) => text.normalize("NFC").split(/\s+/).filter(Boolean).join(" ");

/** A name that nothing else has. `crypto.randomUUID` is missing where another machine serves the page without TLS. */
export const newName = () => crypto.getRandomValues(new BigUint64Array(1))[0].toString(36);

export class Outbox {
  #tab = newName();
  /** @type {Map<number, Edit>} */
  #pending = new Map();
  /** @type {Map<number, { answer: Line, typed: string }>} */
  #saved = new Map();
  /** @type {string[]} The keys of edits that other tabs left. */
  #recovered = [];
  /** @type {Failure | null} */
  #failure = null;
  /** @type {Promise<void> | null} */
  #sending = null;
  #timer = 0;
  #around;

  /** @param {Surroundings} surroundings */
  constructor(surroundings) {
    this.#around = surroundings;
  }

  status() {
    const conflict = [...this.#pending.values()].find((edit) => edit.conflict);
    return { unsaved: this.#pending.size, failure: this.#failure, conflict };
  }

  /**
   * Save a line as it now stands.
   * @param {Line} line
   * @param {boolean} [soon]  Otherwise it waits for a pause in the typing.
   */
  queue({ id, text, checked, version, script, direction }, soon = false) {
    const edit = this.#pending.get(id) ?? { id, version, script, direction };
    this.#pending.set(id, Object.assign(edit, { text, checked }));
    this.#persist(id);
    this.#flushIn(soon ? 0 : TYPING_PAUSE_MS);
  }

  /** Send everything now. Resolves to whether all is saved. */
  async flush() {
    clearTimeout(this.#timer);
    this.#sending ??= this.#sendAll().finally(() => (this.#sending = null));
    await this.#sending;
    return this.#pending.size === 0;
  }

  /**
   * A line from the server, brought up to what this tab has typed or saved since.
   * @param {Line} line
   */
  withEdits(line) {
    const last = this.#saved.get(line.id);
    const newest = last && last.answer.version > line.version ? last.answer : line;
    const edit = this.#pending.get(line.id);
    if (edit) return { ...newest, text: edit.text, checked: edit.checked, version: edit.version };
    // The server drops a space at the end, which someone who has paused between two words still needs.
    return last?.answer.text === newest.text ? { ...newest, text: last.typed } : newest;
  }

  /**
   * End a conflict, by saving this tab's text over the other, or by giving it up.
   * @param {Edit} edit
   * @param {boolean} keepMine
   */
  settle(edit, keepMine) {
    if (keepMine) Object.assign(edit, { version: edit.conflict?.theirs?.version ?? edit.version, conflict: null });
    else this.#pending.delete(edit.id);
    this.#persist(edit.id);
    return this.flush();
  }

  /** Take over what a tab that was closed, or crashed, had not saved. */
  recover() {
    try {
      const keys = Object.keys(this.#around.storage());
      this.#recovered = keys.filter((key) => key.startsWith(this.#around.prefix()) && !key.endsWith(this.#tab));
    } catch {
      // Storage is forbidden, so nothing was kept.
    }
    return this.flush();
  }

  /** @param {number} delay */
  #flushIn(delay) {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.flush(), delay);
  }

  /** @param {number} id */
  #persist(id) {
    const key = `${this.#around.prefix()}${id} ${this.#tab}`;
    try {
      if (this.#pending.has(id)) this.#around.storage().setItem(key, JSON.stringify(this.#pending.get(id)));
      else this.#around.storage().removeItem(key);
    } catch {
      // Storage is full or forbidden. The edit is still in memory, and closing the tab asks first.
    }
    this.#around.notify();
  }

  /** A second tab's text for a line waits until the first is saved, and then meets it as a conflict. */
  #next() {
    this.#recovered = this.#recovered.filter((key) => {
      const stored = this.#around.storage().getItem(key);
      if (!stored) return false;
      const edit = { ...JSON.parse(stored), conflict: null };
      if (this.#pending.has(edit.id)) return true;
      this.#pending.set(edit.id, edit);
      this.#persist(edit.id);
      this.#around.storage().removeItem(key);
      return false;
    });
    return [...this.#pending.values()].find((edit) => !edit.conflict);
  }

  async #sendAll() {
    try {
      for (let edit = this.#next(); edit; edit = this.#next()) await this.#send(edit);
      this.#failure = null;
    } catch (error) {
      this.#failure = /** @type {Failure} */ (error);
      this.#flushIn(RETRY_MS);
    }
    this.#around.notify();
  }

  /**
   * An attempt is repeated as it was until it is answered, since the server may have stored it.
   * @param {Edit} edit
   */
  async #send(edit) {
    const attempt = (edit.attempt ??= { name: newName(), text: edit.text, checked: edit.checked, version: edit.version });
    this.#persist(edit.id);
    try {
      this.#accept(edit, attempt, await this.#around.send(edit.id, attempt));
    } catch (error) {
      const { status = 0, body, message } = /** @type {Failure} */ (error);
      if (!REFUSALS.includes(status)) throw error;
      edit.conflict = { theirs: body?.line ?? null, cause: message };
    }
    edit.attempt = null;
    this.#persist(edit.id);
  }

  /**
   * @param {Edit} edit
   * @param {Attempt} attempt
   * @param {Line} answer  To a repeat, it may be what someone else has saved since.
   */
  #accept(edit, attempt, answer) {
    const isOurs = answer.version <= attempt.version + 1 || answer.text === tidy(attempt.text);
    this.#saved.set(edit.id, { answer, typed: isOurs ? attempt.text : answer.text });
    if (isOurs) edit.version = answer.version;
    if (edit.text === attempt.text && edit.checked === attempt.checked) this.#pending.delete(edit.id);
    this.#around.notify(answer);
  }
}
