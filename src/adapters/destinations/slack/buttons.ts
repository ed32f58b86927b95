import { type Alert, type Verdict, VERDICTS } from '../../../model/alert';
import { sessionOf } from '../../../model/spellings';
import type { Block } from './blocks';

export const BUTTONS = ['acknowledge', 'resolve', 'silence', 'stop-session'] as const;

export type Button = (typeof BUTTONS)[number];

export const SILENCE_HOURS = 4;

const VERDICT_LABELS: Record<Verdict, string> = {
  'true-positive': 'True positive: a real incident',
  'false-positive': 'False positive: the rule was wrong',
  benign: 'Benign: real, and expected',
};

const plain = (text: string): Block => ({ type: 'plain_text', text });

const asking = (title: string, text: string, yes: string): Block => ({
  title: plain(title),
  text: plain(text),
  confirm: plain(yes),
  deny: plain('Cancel'),
});

const ASK_TO_SILENCE = asking(
  `Silence for ${SILENCE_HOURS} hours?`,
  'Further matches of this rule for the same actor or group will be stored, and sent to nobody.',
  'Silence',
);

const ASK_TO_STOP = asking(
  'Stop this Devin session?',
  "It is archived, which puts it to sleep. That can be undone in Devin. Devin's answer will come in this alert's thread.",
  'Stop it',
);

/**
 * The buttons that still make sense for an alert. They carry its id and the name of their destination.
 * Slack keeps a menu's choice while its block's id stays the same, so each edit has an `edition` of its own.
 */
export function buttonsFor(
  { id, status, events }: Alert,
  destination: string,
  { canStop = false, edition = '' } = {},
): Block[] {
  if (status === 'resolved') return [];
  const button = (action_id: Button, label: string, more: Block): Block => ({
    type: 'button',
    action_id,
    text: plain(label),
    value: id,
    ...more,
  });
  // A menu asks for the verdict with no second request, and no dialog for which we would need the bot's token.
  const resolve = {
    type: 'static_select',
    action_id: 'resolve' satisfies Button,
    placeholder: plain('Resolve as…'),
    options: VERDICTS.map((verdict) => ({ text: plain(VERDICT_LABELS[verdict]), value: `${id} ${verdict}` })),
  };
  const elements = [
    status === 'open' && button('acknowledge', 'Acknowledge', { style: 'primary' }),
    resolve,
    button('silence', `Silence ${SILENCE_HOURS}h`, { confirm: ASK_TO_SILENCE }),
    canStop &&
      events.some(sessionOf) &&
      button('stop-session', 'Stop session', { style: 'danger', confirm: { ...ASK_TO_STOP, style: 'danger' } }),
  ];
  return [{ type: 'actions', block_id: `${destination} ${edition}`.trim(), elements: elements.filter(Boolean) }];
}

export const destinationOf = (blockId?: string): string | undefined => blockId?.split(' ')[0];

/** What a button's or an option's value stands for. The Resolve button of an older message has no verdict. */
export function readValue(value: string): { alertId: string; verdict?: Verdict } {
  const [alertId = '', verdict] = value.split(' ');
  return { alertId, verdict: VERDICTS.find((each) => each === verdict) };
}
