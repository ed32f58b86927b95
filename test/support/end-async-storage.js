// Jest makes an AsyncLocalStorage for each test file and never disables it. Before Node 24, every promise pays for every
// enabled one, so a worker that had run 90 files ran the simulation at a third of its speed.
const { AsyncLocalStorage } = require('node:async_hooks');

const USED = Symbol.for('devin-audit-alerts.used-storages');

if (!AsyncLocalStorage[USED]) {
  const used = (AsyncLocalStorage[USED] = new Set());
  const { run } = AsyncLocalStorage.prototype;
  AsyncLocalStorage.prototype.run = function (...args) {
    used.add(this);
    return run.apply(this, args);
  };
}

// These belong to the files that have finished.
for (const storage of AsyncLocalStorage[USED]) storage.disable();
AsyncLocalStorage[USED].clear();
