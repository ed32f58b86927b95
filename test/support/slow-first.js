const { default: Sequencer } = require('@jest/test-sequencer');
const { isSlow } = require('./slow.js');

/** With no timings from an earlier run, as in CI, Jest goes by a file's size, and could leave the simulation for last. */
module.exports = class SlowFirst extends Sequencer {
  sort(tests) {
    const sorted = super.sort(tests);
    if (sorted.some(({ duration }) => duration)) return sorted;
    return [...sorted.filter(({ path }) => isSlow(path)), ...sorted.filter(({ path }) => !isSlow(path))];
  }
};
