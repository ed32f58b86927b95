import { randomUUID } from 'node:crypto';
import { shortHash } from '../../lib/hash';
import { SECOND } from '../../lib/time';
import type { CollectorState } from '../../model/stored/collector';
import type { DestinationState } from '../../model/stored/destination';
import { AlertStore } from './alerts';
import { CredentialStore } from './credentials';
import { IncidentStore } from './incidents';
import { encode, read, replace, type StoreContext, update } from './items';
import { LearningStore } from './learning';
import { Leased } from './lease';
import { MatchStore } from './matches';
import { MonitoringStore } from './monitoring';
import { NameStore } from './names';
import { PageCopyStore } from './page-copies';
import { RuleHistoryStore } from './rule-history';
import { SeenStore } from './seen';
import { ShapeStore } from './shape';
import { SilenceStore } from './silences';
import { fencedTable } from './table';
import { TroubleStore } from './troubles';
import { UsualStore } from './usual';
import { WindowStore } from './windows';

/** Everything that we keep, in one table. The keys are in this folder, and the items' shapes in model/stored/. */
export class Store {
  readonly collector: Leased<CollectorState>;
  readonly seen: SeenStore;
  readonly copies: PageCopyStore;
  readonly matches: MatchStore;
  readonly windows: WindowStore;
  readonly learning: LearningStore;
  readonly usual: UsualStore;
  readonly names: NameStore;
  readonly shape: ShapeStore;
  readonly alerts: AlertStore;
  readonly incidents: IncidentStore;
  readonly silences: SilenceStore;
  readonly troubles: TroubleStore;
  readonly credentials: CredentialStore;
  readonly ruleHistory: RuleHistoryStore;
  readonly monitoring: MonitoringStore;
  private id?: string;

  constructor(private readonly context: StoreContext) {
    this.collector = new Leased(context, { pk: 'collector', sk: 'state' });
    this.seen = new SeenStore(context.table);
    this.copies = new PageCopyStore(context);
    this.matches = new MatchStore(context);
    this.windows = new WindowStore(context);
    this.learning = new LearningStore(context.table);
    this.usual = new UsualStore(context);
    this.names = new NameStore(context);
    this.shape = new ShapeStore(context.table);
    this.alerts = new AlertStore(context);
    this.incidents = new IncidentStore(context);
    this.silences = new SilenceStore(context);
    this.troubles = new TroubleStore(context);
    this.credentials = new CredentialStore(context);
    this.ruleHistory = new RuleHistoryStore(context.table);
    this.monitoring = new MonitoringStore(context.table);
  }

  /** The same store, for work that must write nothing from that time on. */
  until(ms: number): Store {
    return new Store({ ...this.context, table: fencedTable(this.context.table, this.context.clock, ms) });
  }

  destination(name: string): Leased<DestinationState> {
    return new Leased(this.context, { pk: `destination#${name}`, sk: 'state' });
  }

  /** Made on first use. */
  async installId(): Promise<string> {
    const create = (id?: string): string | undefined => (id ? undefined : randomUUID().slice(0, 8));
    this.id ??= (await update(this.context.table, { pk: 'install', sk: 'id' }, create))?.value;
    return this.id as string;
  }

  readonly nonces = {
    /** True only the first time. */
    claim: async (nonce: string, expiresAt: number): Promise<boolean> => {
      const key = { pk: `nonce#${shortHash(nonce, 32)}`, sk: 'nonce' };
      const item = encode(key, true, { expires: Math.ceil(expiresAt / SECOND) });
      return (await replace(this.context.table, item, undefined)) !== undefined;
    },
  };

  /** What commands remember between runs: a backfill's place, the periods read whole, and dismissed destinations. */
  readonly jobs = {
    get: async <T>(name: string): Promise<T | undefined> =>
      (await read<T>(this.context.table, { pk: 'jobs', sk: name }))?.value,
    put: (name: string, value: unknown): Promise<void> =>
      this.context.table.putMany([encode({ pk: 'jobs', sk: name }, value)]),
  };
}
