// Serves the real page beside a status of the test's choosing.
import { once } from 'node:events';
import { createServer, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { LogSummary } from '@quorate/protocol';
import { pageHtml, pagePolicy } from '../../packages/node/src/http/page.generated.js';
import { concernsIn } from '../../packages/node/src/monitoring/concerns.js';
import type { NamespaceStatus, Status } from '../../packages/node/src/monitoring/status.js';

/** As behind a proxy, so that any absolute URL in the page would miss. */
const prefix = '/auditor/';
export const now = Date.UTC(2026, 0, 15, 12);

export function namespaceWith(fields: Partial<NamespaceStatus> = {}): NamespaceStatus {
  return {
    name: 'keys.example.org',
    kind: 'akd',
    disabled: false,
    epoch: 120,
    digest: '5e'.repeat(32),
    signedAt: now - 20_000,
    lagEpochs: 0,
    lagSeconds: 0,
    source: { url: 'https://logs.example.org', newestEpoch: 120, error: null, errorCode: null },
    ...fields,
  };
}

/** Unless they are given, its concerns and problems are those that a node would work out. */
export function statusWith(fields: Partial<Status> = {}): Status {
  const status = {
    member: 'north',
    now,
    quorum: '7c'.repeat(32),
    publicKey: 'a1'.repeat(32),
    scheme: 'frost',
    generation: 1,
    rules: 2,
    version: 2,
    threshold: 3,
    faultsToSpare: 1,
    height: 121,
    members: ['north', 'east', 'south', 'west'].map((name) => ({
      name,
      url: `wss://${name}.example.org:7400`,
      reachable: true,
      height: 121,
      version: 2,
      absent: false,
      isBehind: false,
      clockAheadMs: 0,
      canSign: true,
    })),
    namespaces: [namespaceWith()],
    timings: [118, 119, 120].map((epoch, index) => ({
      namespace: 'keys.example.org',
      epoch,
      at: now - 80_000 + index * 30_000,
      verifyMs: 400 + 100 * index,
      signMs: 40 + 10 * index,
    })),
    evidence: [],
    witness: null,
    ...fields,
  };
  const own = {
    holdsShard: true,
    writingMs: 0,
    isIncomplete: false,
    votesFrom: status.height + 1,
    lockVersion: 1,
    checkFailures: [],
    damagedCopies: [],
    isDroppingLogLines: false,
  };
  const health = { lagEpochsMax: 10, lagSecondsMax: 300 };
  const concerns = concernsIn({
    status,
    own,
    entriesBehind: 0,
    ledgerAheadMs: 0,
    mismatches: new Map(),
    health,
  });
  const problems = concerns.filter(({ severity }) => severity === 'problem');
  return { concerns, problems: problems.map(({ message }) => message), ...status };
}

export class MockNode {
  status: Status;
  /** Answers every request for data in the node's stead, or leaves it hanging. */
  fault: ((response: ServerResponse) => void) | undefined;
  /** Undefined makes their route fail. */
  logs: LogSummary[] | undefined = [];
  logsServed = 0;
  readonly #server: Server;

  private constructor(status: Status) {
    this.status = status;
    this.#server = createServer(({ url }, response) => this.#answer(url, response));
  }

  static async start(status: Status): Promise<MockNode> {
    const node = new MockNode(status);
    await once(node.#server.listen(0, '127.0.0.1'), 'listening');
    return node;
  }

  get url(): string {
    return `http://127.0.0.1:${(this.#server.address() as AddressInfo).port}${prefix}`;
  }

  #answer(path: string | undefined, response: ServerResponse): void {
    const { publicKey } = this.status;
    const keys = publicKey === null ? [] : [{ public_key: publicKey, not_before: 0 }];
    if (path === prefix) {
      const headers = { 'content-type': 'text/html', 'content-security-policy': pagePolicy };
      response.writeHead(200, headers).end(pageHtml);
    } else if (this.fault) this.fault(response);
    else if (path === `${prefix}status`) response.end(JSON.stringify(this.status));
    else if (path === `${prefix}info`) response.end(JSON.stringify({ keys }));
    else if (path?.startsWith(`${prefix}witness/logs?`)) this.#answerLogs(path, response);
    else response.writeHead(404).end();
  }

  #answerLogs(path: string, response: ServerResponse): void {
    const query = new URLSearchParams(path.split('?')[1]);
    const from = Number(query.get('from'));
    const logs = this.logs?.slice(from, Math.min(Number(query.get('to')) + 1, from + 250));
    this.logsServed += logs?.length ?? 0;
    response.writeHead(logs ? 200 : 503).end(JSON.stringify({ logs }));
  }

  stop(): void {
    this.#server.close().closeAllConnections();
  }
}
