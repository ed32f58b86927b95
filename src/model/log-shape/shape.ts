import { fieldValue } from '../../lib/field';
import { DAY } from '../../lib/time';
import { type AuditEvent, COMMON_FIELDS } from '../event';
import { isWithheld } from '../sample';
import type { StoredAction } from '../stored/detector';
import { isActionName, isFieldName, MASK } from './names';

/** What a rule may need of a field: that it is there, that it is not null, or that it holds a scalar to compare. */
export type Need = 'key' | 'value' | 'text';

/** Days are UTC and count from 1970; 0 is never. */
export interface FieldShape {
  types: Set<string>;
  events: number;
  lastDay: Record<Need, number>;
  /** The day on which it came, or came back, after a day when the action was logged without it. */
  runSince: number;
  /** Its keys are data, whatever they look like. */
  isMap: boolean;
  /** The last event that counted, since the elements of a list share their paths. */
  counted?: number;
}

export interface ActionShape {
  events: number;
  lastDay: number;
  /** The last day before that on which it was logged. */
  dayBefore: number;
  /** By dotted path, as a rule names them. */
  fields: Map<string, FieldShape>;
}

const MAX_ACTIONS = 1000;
const MAX_FIELDS = 200;
const MAX_FIELDS_AND_MASKS = 250;
const MAX_KEYS_IN_AN_OBJECT = 50;
const MAX_PATH_LENGTH = 120;
const MAX_STORED_ACTIONS = 500;
const MAX_STORED_BYTES = 300_000;

/** A field that came every day is gone once its action has done without it for longer than this. */
const STEADY_GRACE_DAYS = 3;
/** One that comes and goes gets longer, until it has come for a week on end. */
const OPTIONAL_GRACE_DAYS = 30;
const STEADY_AFTER_DAYS = 7;
export const REMEMBERED_DAYS = 90;

export const dayNumber = (at: number): number => Math.floor(at / DAY);

const typeOf = (value: unknown): string => (value === null ? 'null' : Array.isArray(value) ? 'array' : typeof value);
const hasText = (value: unknown): boolean => (Array.isArray(value) ? value.some(hasText) : typeof value !== 'object');

/** Whether the action's events have the field these days. Time is the action's own, so a rare one loses nothing by waiting. */
export function carries(action: ActionShape, path: string, need: Need): boolean {
  const field = action.fields.get(path);
  if (!field?.lastDay[need]) return false;
  // Devin's API promises these, and leaves them null as the actor varies.
  if (COMMON_FIELDS.includes(path)) return true;
  const isSteady = field.lastDay.value - field.runSince >= STEADY_AFTER_DAYS;
  return action.lastDay - field.lastDay[need] <= (isSteady ? STEADY_GRACE_DAYS : OPTIONAL_GRACE_DAYS);
}

/** Which fields each action carries. It holds no value, and its size is bounded whatever the log is like. */
export class LogShape {
  readonly actions = new Map<string, ActionShape>();
  private serial = 0;
  /** Of the event being added. */
  private day = 0;
  private isNews = false;
  private hidKeys = false;

  /** `wanted` are paths that the config and the rules name. They are tracked even where their keys would be masked. */
  constructor(
    private readonly wanted: ReadonlySet<string> = new Set(),
    stored: StoredAction[] = [],
  ) {
    for (const { action, lastDay, dayBefore, fields } of stored) {
      const shape: ActionShape = { events: 0, lastDay, dayBefore, fields: new Map() };
      for (const [path, key, value, text, runSince, isMap] of fields)
        shape.fields.set(path, {
          types: new Set(),
          events: 0,
          lastDay: { key, value, text },
          runSince,
          isMap: !!isMap,
        });
      this.actions.set(action, shape);
    }
  }

  /** True if the event shows something new: an action, a field, or either on a later day. */
  add(event: AuditEvent, at: number): boolean {
    const action = this.actionNamed(event.action);
    this.serial++;
    this.day = dayNumber(at);
    this.hidKeys = false;
    this.isNews = this.day > action.lastDay;
    if (this.isNews) [action.dayBefore, action.lastDay] = [action.lastDay, this.day];
    action.events++;
    this.walk(action, event);
    for (const path of this.hidKeys ? this.wanted : []) {
      const value = fieldValue(event, path);
      if (value !== undefined) this.note(action, path, value);
    }
    return this.isNews;
  }

  /** The names and days, cut to fit an item. An action is kept whole or not at all, since part of one would look blind. */
  toStored(): StoredAction[] {
    const all = [...this.actions].map(([action, { lastDay, dayBefore, fields }]): StoredAction => {
      const kept = [...fields].filter(([, field]) => lastDay - field.lastDay.key <= REMEMBERED_DAYS);
      return {
        action,
        lastDay,
        dayBefore,
        fields: kept.map(([path, { lastDay: last, runSince, isMap }]) => {
          return [path, last.key, last.value, last.text, runSince, isMap ? 1 : 0];
        }),
      };
    });
    all.sort((a, b) => b.lastDay - a.lastDay || a.fields.length - b.fields.length);
    let bytes = 0;
    return all
      .slice(0, MAX_STORED_ACTIONS)
      .filter((each) => (bytes += Buffer.byteLength(JSON.stringify(each))) <= MAX_STORED_BYTES);
  }

  private actionNamed(name: string): ActionShape {
    const { actions } = this;
    const shown = actions.has(name) || (actions.size < MAX_ACTIONS && isActionName(name)) ? name : MASK;
    let action = actions.get(shown);
    if (!action) actions.set(shown, (action = { events: 0, lastDay: 0, dayBefore: 0, fields: new Map() }));
    return action;
  }

  private walk(action: ActionShape, value: unknown, prefix = '', parent?: FieldShape): void {
    if (typeof value !== 'object' || value === null) return;
    if (Array.isArray(value)) return value.forEach((element) => this.walk(action, element, prefix, parent));
    for (const key in value) {
      const inner = (value as Record<string, unknown>)[key];
      const path = this.pathOf(action, prefix, key, parent);
      if (path === undefined || inner === undefined) continue;
      const field = this.note(action, path, inner);
      if (typeof inner === 'object') this.walk(action, inner, `${path}.`, field);
    }
  }

  /** Where a key counts: under its name, under the mask, or nowhere when the action has no room left. */
  private pathOf(action: ActionShape, prefix: string, key: string, parent?: FieldShape): string | undefined {
    const { fields } = action;
    if (!parent?.isMap) {
      const path = prefix + key;
      if (fields.has(path)) return path;
      if (fields.size < MAX_FIELDS && path.length <= MAX_PATH_LENGTH && isFieldName(key, parent !== undefined)) {
        if (!parent || !this.provesToBeMap(action, prefix, parent)) return path;
      }
    }
    this.hidKeys = true;
    const masked = prefix + MASK;
    const hasRoom = fields.size < MAX_FIELDS_AND_MASKS && masked.length <= MAX_PATH_LENGTH;
    return hasRoom || fields.has(masked) ? masked : undefined;
  }

  /** An object that keeps showing new keys is keyed by data, such as user names, so those that it has shown go too. */
  private provesToBeMap(action: ActionShape, prefix: string, parent: FieldShape): boolean {
    const { fields } = action;
    const inside = [...fields.keys()].filter((path) => path.startsWith(prefix));
    if (inside.filter((path) => !path.includes('.', prefix.length)).length < MAX_KEYS_IN_AN_OBJECT) return false;
    for (const path of inside) if (!this.wanted.has(path)) fields.delete(path);
    Object.assign(this.fieldAt(action, prefix + MASK), { events: parent.events, counted: this.serial });
    this.isNews = true;
    return (parent.isMap = true);
  }

  private fieldAt(action: ActionShape, path: string): FieldShape {
    let field = action.fields.get(path);
    if (!field) {
      const lastDay = { key: 0, value: 0, text: 0 };
      action.fields.set(path, (field = { types: new Set(), events: 0, lastDay, runSince: 0, isMap: isWithheld(path) }));
    }
    return field;
  }

  private note(action: ActionShape, path: string, value: unknown): FieldShape {
    const { day } = this;
    const field = this.fieldAt(action, path);
    field.types.add(typeOf(value));
    if (field.counted !== this.serial) field.events++;
    field.counted = this.serial;

    const { lastDay } = field;
    if (value !== null && day === action.lastDay && lastDay.value < action.dayBefore) field.runSince = day;
    this.advance(lastDay, 'key');
    if (value !== null) this.advance(lastDay, 'value');
    if (hasText(value)) this.advance(lastDay, 'text');
    return field;
  }

  private advance(lastDay: FieldShape['lastDay'], need: Need): void {
    if (this.day <= lastDay[need]) return;
    lastDay[need] = this.day;
    this.isNews = true;
  }
}
