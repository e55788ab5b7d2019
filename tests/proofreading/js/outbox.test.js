import assert from "node:assert/strict";
import { afterEach, beforeEach, mock, test } from "node:test";
import { setImmediate } from "node:timers";

import { Outbox, tidy } from "../../../seqocr/proofreading/static/js/outbox.js";

const LINE = { id: 1, text: "read", checked: false, version: 0, script: "latin", direction: "ltr" };

class Storage {
  getItem(key) {
    return this[key] ?? null;
  }
  setItem(key, value) {
    this[key] = value;
  }
  removeItem(key) {
    delete this[key];
  }
}

/** It holds one line. With the `fault` "down" it hears nothing, and with "mute" its answers are lost. */
class Server {
  line = { ...LINE };
  stored = [];
  names = new Set();
  fault = null;

  store(text, checked = false) {
    this.line = { ...this.line, text: tidy(text), checked, version: this.line.version + 1 };
    this.stored.push(this.line.text);
  }

  async send(_, { name, text, checked, version }) {
    await null;
    if (this.fault === "down") throw Object.assign(new Error("down"), { status: 0 });
    if (!this.names.has(name)) {
      if (version !== this.line.version) throw Object.assign(new Error(), { status: 409, body: { line: this.line } });
      this.names.add(name);
      this.store(text, checked);
    }
    if (this.fault === "mute") throw Object.assign(new Error("mute"), { status: 0 });
    return this.line;
  }
}

let server, storage;
const tab = (own = {}) =>
  new Outbox({ send: (...all) => server.send(...all), storage: () => storage, prefix: () => "p ", notify() {}, ...own });
const type = (outbox, text) => outbox.queue({ ...outbox.withEdits(LINE), text });

async function pass(milliseconds) {
  mock.timers.tick(milliseconds);
  await new Promise(setImmediate);
}

beforeEach(() => {
  [server, storage] = [new Server(), new Storage()];
  mock.timers.enable({ apis: ["setTimeout"] });
});
afterEach(() => mock.timers.reset());

test("typing is sent at a pause, and keeps its last space", async () => {
  const outbox = tab();
  for (const text of ["a", "ab", "ab "]) {
    type(outbox, text);
    await pass(300);
  }
  assert.deepEqual([server.stored, Object.keys(storage).length], [[], 1]);
  await pass(100);
  assert.deepEqual([server.stored, Object.keys(storage), outbox.withEdits(server.line).text], [["ab"], [], "ab "]);
});

test("what is typed while a request is under way follows it", async () => {
  const outbox = tab();
  type(outbox, "a");
  const flushed = outbox.flush();
  type(outbox, "ab");
  assert.deepEqual([await flushed, server.stored], [true, ["a", "ab"]]);
  assert.equal(outbox.withEdits(LINE).text, "ab", "a page that was fetched earlier takes nothing back");
});

test("a save whose answer is lost is stored once, and is no conflict", async () => {
  const outbox = tab();
  server.fault = "mute";
  type(outbox, "a");
  assert.equal(await outbox.flush(), false);
  assert.equal(outbox.status().failure.message, "mute");
  type(outbox, "ab");
  await pass(400);
  server.fault = null;
  await pass(1500);
  assert.deepEqual([server.stored, outbox.status()], [["a", "ab"], { unsaved: 0, failure: null, conflict: undefined }]);
});

for (const keepMine of [true, false]) {
  test(`another's text after a lost answer is a conflict, in which mine is ${keepMine ? "kept" : "given up"}`, async () => {
    const outbox = tab();
    server.fault = "mute";
    type(outbox, "a");
    await outbox.flush();
    server.fault = null;
    server.store("theirs");
    type(outbox, "ab");
    assert.equal(await outbox.flush(), false);
    const edit = outbox.status().conflict;
    assert.deepEqual([edit.text, edit.conflict.theirs.text, server.line.text], ["ab", "theirs", "theirs"]);
    assert.equal(await outbox.settle(edit, keepMine), true);
    assert.equal(server.line.text, keepMine ? "ab" : "theirs");
  });
}

test("the texts of two closed tabs are both offered, and another project's are left", async () => {
  server.fault = "down";
  for (const text of ["first", "second"]) type(tab(), text);
  type(tab({ prefix: () => "other " }), "foreign");
  mock.timers.reset(); // the tabs are closed
  server.fault = null;
  const outbox = tab();
  assert.equal(await outbox.recover(), false);
  assert.deepEqual([server.stored, outbox.status().conflict.text], [["first"], "second"]);
  assert.equal(Object.keys(storage).length, 2);
});

test("it saves where storage is forbidden", async () => {
  const outbox = tab({ storage: () => assert.fail("forbidden") });
  type(outbox, "a");
  assert.deepEqual([await outbox.recover(), server.stored], [true, ["a"]]);
});

test("the last text arrives, whatever fails on the way", async () => {
  let seed = 1;
  const random = (count) => (seed = (seed * 48271) % 2147483647) % count;
  const outbox = tab();
  for (let number = 0; number < 500; number++) {
    server.fault = [null, null, "down", "mute"][random(4)];
    type(outbox, String(number));
    await pass(random(2000));
    assert.equal(outbox.status().conflict, undefined);
  }
  server.fault = null;
  await outbox.flush();
  assert.equal(server.line.text, "499");
  assert.deepEqual(server.stored.map(Number), [...new Set(server.stored.map(Number))].sort((a, b) => a - b));
});
