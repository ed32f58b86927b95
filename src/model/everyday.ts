import reasons from '../../rules/routine-actions.json';

/** The actions that are everyday use. Any other is sensitive, and so is one that Devin adds tomorrow. */
export const EVERYDAY_ACTIONS: ReadonlySet<string> = new Set(Object.keys(reasons));
