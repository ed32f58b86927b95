// Which of an event's keys may be shown. A log can use data as keys, so a key has to look like a field's name.

/** Stands for any key that is not shown. */
export const MASK = '*';

const IDENTIFIER = /^[_$@]{0,2}[A-Za-z]\w{0,63}$/;
const KEY_PREFIX = /^(cog|apk|xox.|gh[pousr]|github_pat|glpat|[sprw]k_(live|test)|whsec|npm|hf)_/i;
const TERMS_WITH_DIGITS = /^(v[1-9]|ipv[46]|sha(1|256|512)|md5|base64|utf8|oauth2|s3|ec2|k8s|x509|2fa|ed25519)$/;
const MAX_WORDS = 10;

/** `targetUserID` and `target_user.id` are both target, user, id. */
export function wordsOf(name: string): string[] {
  return name
    .replace(/([a-z\d])([A-Z])|([A-Z])([A-Z][a-z]{2})/g, '$1$3 $2$4')
    .toLowerCase()
    .split(/[^a-z\d]+/)
    .filter(Boolean);
}

/** Ids and tokens have digits, or runs of letters that nobody could say. */
const isWord = (word: string): boolean =>
  TERMS_WITH_DIGITS.test(word) || (/^[a-z]{1,20}$/.test(word) && !/[^aeiouy]{6}|^[a-f]{8}/.test(word));

function isIdentifier(text: string): boolean {
  if (!IDENTIFIER.test(text) || KEY_PREFIX.test(text)) return false;
  const words = wordsOf(text);
  // Random letters in both cases fall into many short pieces.
  const isChoppy = /[a-z][A-Z]/.test(text) && words.length > 3 && text.length < 3.5 * words.length;
  return words.length <= MAX_WORDS && words.every(isWord) && !isChoppy;
}

/** Inside an object, a key in capitals is most often the name of somebody's secret or variable. */
export function isFieldName(key: string, nested: boolean): boolean {
  return key === 'data.actor' || (isIdentifier(key) && !(nested && /^[^a-z]{4,}$/.test(key)));
}

export function isActionName(action: string): boolean {
  return action.length <= 100 && action.split(/[.:-]/).every(isIdentifier);
}
