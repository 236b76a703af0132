export interface Reply {
  status: number;
  /** Without its charset. */
  type: string | undefined;
  /** Whether a page of any origin may read it. */
  origin: string | null;
  /** Parsed if it is JSON. Bytes are in hex. */
  body: unknown;
}

export async function request(url: string, init?: RequestInit): Promise<Reply> {
  const response = await fetch(url, init);
  const { status, headers } = response;
  const type = headers.get('content-type')?.split(';')[0];
  const bytes = Buffer.from(await response.arrayBuffer());
  const text = bytes.toString(type === 'application/octet-stream' ? 'hex' : 'utf8');
  const body = type === 'application/json' ? JSON.parse(text) : text;
  return { status, type, origin: headers.get('access-control-allow-origin'), body };
}

export function post(url: string, json: unknown, headers = {}): Promise<Reply> {
  return request(url, { method: 'POST', body: JSON.stringify(json), headers });
}

/** The body at each path. All must be there. */
export async function documentsAt(url: string, paths: string[]): Promise<Record<string, unknown>> {
  const documents = {};
  for (const path of paths) {
    const { status, body } = await request(url + path);
    if (status !== 200) throw new Error(`${url}${path} answered ${status}`);
    documents[path] = body;
  }
  return documents;
}
