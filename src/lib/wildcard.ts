export type TextMatcher = (text: string) => boolean;

/** Where a run of a pattern between stars ends, when found at or after `from`; else -1. */
type Finder = (text: string, from: number) => number;

/** The runs between a pattern's stars, each as the literal pieces between its question marks. */
function split(pattern: string): string[][] {
  const runs: string[][] = [];
  let pieces: string[] = [];
  let piece = '';
  for (const [token] of pattern.matchAll(/\\[\\*?]?|[*?]|[^\\*?]+/g)) {
    if (token !== '*' && token !== '?') {
      piece += token.startsWith('\\') ? token.slice(-1) : token;
      continue;
    }
    pieces.push(piece);
    piece = '';
    if (token === '*') {
      runs.push(pieces);
      pieces = [];
    }
  }
  return [...runs, [...pieces, piece]];
}

/** The one text that a pattern matches, when it has no wildcard. */
export function literalOf(pattern: string): string | undefined {
  // Nearly every pattern is plain, and a cold start reads them all.
  if (!/[\\*?]/.test(pattern)) return pattern;
  const [run, ...more] = split(pattern);
  return more.length === 0 && run?.length === 1 ? run[0] : undefined;
}

export function escapeWildcards(text: string): string {
  return text.replace(/[\\*?]/g, '\\$&');
}

/** The same pattern, made safe to add to: a backslash at its end would swallow a star put after it. */
export function sealed(pattern: string): string {
  return pattern.replace(/\\[^]?/g, (escape) => (escape.length === 1 ? '\\\\' : escape));
}

function finder(pieces: string[], first: boolean, last: boolean): Finder {
  if (pieces.length > 1) {
    // With no quantifier in it, a native expression cannot backtrack.
    const source = pieces.map((piece) => piece.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')).join('.');
    const expression = new RegExp(last ? `${source}$` : source, first ? 'suy' : 'sug');
    return (text, from) => {
      expression.lastIndex = from;
      return expression.test(text) ? expression.lastIndex : -1;
    };
  }
  const [literal = ''] = pieces;
  if (first && last) return (text) => (text === literal ? text.length : -1);
  if (first) return (text) => (text.startsWith(literal) ? literal.length : -1);
  if (last) return (text, from) => (text.length - literal.length >= from && text.endsWith(literal) ? text.length : -1);
  // A search for a longer text can be slow, and no time limit can interrupt it.
  const head = literal.slice(0, 200);
  return (text, from) => {
    let start = text.indexOf(head, from);
    while (start >= 0 && head !== literal && !text.startsWith(literal, start)) start = text.indexOf(head, start + 1);
    return start < 0 ? -1 : start + literal.length;
  };
}

/** Takes each run at its earliest place and never goes back, so time is linear in the text. */
export function casedWildcardMatcher(pattern: string): TextMatcher {
  const runs = split(pattern);
  const finders = runs.flatMap((pieces, index) =>
    runs.length > 1 && pieces.length === 1 && pieces[0] === ''
      ? []
      : finder(pieces, index === 0, index === runs.length - 1),
  );
  return (text) => {
    let from = 0;
    for (const find of finders) if ((from = find(text, from)) < 0) return false;
    return true;
  };
}

/** Matches a whole text, ignoring case: `*` is any run, `?` one character, and a backslash makes either literal. */
export function wildcardMatcher(pattern: string): TextMatcher {
  const matches = casedWildcardMatcher(pattern.toLowerCase());
  return (text) => matches(text.toLowerCase());
}
