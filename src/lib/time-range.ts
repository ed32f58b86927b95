/** In order, with those that touch joined. */
export function union(ranges: TimeRange[]): TimeRange[] {
  const joined: TimeRange[] = [];
  for (const { from, to } of ranges.filter(({ from, to }) => from < to).sort((a, b) => a.from - b.from)) {
    const last = joined.at(-1);
    if (last && from <= last.to) last.to = Math.max(last.to, to);
    else joined.push({ from, to });
  }
  return joined;
}

export function without(ranges: TimeRange[], holes: TimeRange[]): TimeRange[] {
  const cut = (left: TimeRange[], hole: TimeRange): TimeRange[] =>
    union(
      left.flatMap(({ from, to }) => [
        { from, to: Math.min(to, hole.from) },
        { from: Math.max(from, hole.to), to },
      ]),
    );
  return union(holes).reduce(cut, union(ranges));
}

export const lengthOf = (ranges: TimeRange[]): number => ranges.reduce((sum, { from, to }) => sum + to - from, 0);

export function clampTo(ranges: TimeRange[], { from, to }: TimeRange): TimeRange[] {
  return union(ranges.map((range) => ({ from: Math.max(from, range.from), to: Math.min(to, range.to) })));
}

/** From `from`, up to but not including `to`, in milliseconds. */
export interface TimeRange {
  from: number;
  to: number;
}

/** The range cut at these times; nothing if none is inside it. */
export function cutAt({ from, to }: TimeRange, times: number[]): TimeRange[] {
  const cuts = [...new Set(times)].filter((at) => at > from && at < to).sort((a, b) => a - b);
  return cuts.length === 0 ? [] : [from, ...cuts].map((start, index) => ({ from: start, to: cuts[index] ?? to }));
}
