// Which test files are slow, judged by what they use, so that there is no list to keep.
const fs = require('node:fs');
const path = require('node:path');

const STARTS_A_PROCESS = /\b(runCli|startCli)\b|node:child_process/;
const SYNTHESIZES = /aws-cdk-lib|support\/aws\//;
/** The fault simulation, or the stages polling a simulated Devin. */
const SIMULATES = /\/(simulate|scenario\/\w+)'|\b(startPipeline|startArchiving)\b/;

/** Whether the file uses something slow, itself or through a rig. What it takes from support/ is judged by name. */
function isSlow(file) {
  const text = fs.readFileSync(file, 'utf8');
  const rigs = [...text.matchAll(/from '(\.[^']*)'/g)]
    .filter(([, name]) => !/\/(src|infra|functions|support)(\/|$)/.test(name))
    .map(([, name]) => path.resolve(path.dirname(file), `${name}.ts`))
    .filter((rig) => fs.existsSync(rig));
  return [STARTS_A_PROCESS, SYNTHESIZES, SIMULATES].some((pattern) => pattern.test(text)) || rigs.some(isSlow);
}

module.exports = { isSlow };
