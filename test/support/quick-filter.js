// Jest's `--filter`, for `npm run test:quick`.
const { isSlow } = require('./slow.js');

module.exports = (files) => ({ filtered: files.filter((file) => !isSlow(file)) });
