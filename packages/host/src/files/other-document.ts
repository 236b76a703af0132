// Recognises JSON that was given in place of another document, as when a request for that failed.

type Fields = Record<string, unknown>;

const quotedCharactersMax = 200;

/** Each by fields that it alone has together. */
const documents: [fields: string[], title: string][] = [
  [['namespace', 'epoch', 'digest', 'signature'], 'an attestation'],
  [['audits'], 'a page of attestations, which are in its field "audits"'],
  [
    ['attestation', 'history'],
    'a directory\'s answer, with an attestation in its field "attestation"',
  ],
  [['keys'], "a quorum's /info"],
  [['namespaces', 'height'], "a node's status"],
  [['namespaces'], 'a list of namespaces'],
  [['name', 'last_verified_epoch'], 'the description of a namespace'],
  [['job_id', 'epoch'], "a namespace's last-verified-epoch"],
  [['entry', 'commits'], 'a decision of the ledger'],
  [['decisions'], 'a page of the ledger'],
  [['quorum', 'height', 'head'], 'the head of the ledger'],
  [['evidence'], 'a list of evidence'],
];

function fieldsOf(json: unknown): Fields {
  return typeof json === 'object' && json !== null ? (json as Fields) : {};
}

/** Anyone may have written it, and it goes to a terminal. */
function quoted(text: string): string {
  return JSON.stringify(text.slice(0, quotedCharactersMax).replace(/[\p{C}\p{Z}]/gu, ' '));
}

/** A route's refusal, or what a command prints with --json when it fails. */
function errorIn(fields: Fields): string | undefined {
  const { code, message = fields.error } = { ...fields, ...fieldsOf(fields.error) };
  if (typeof message !== 'string') return undefined;
  const label = typeof code === 'string' && /^[\w-]{1,40}$/.test(code) ? ` [${code}]` : '';
  return `an error${label} that says ${quoted(message)}`;
}

/** Words that can follow "it is", if the JSON is something that Quorate knows. */
export function describeDocument(json: unknown): string | undefined {
  const fields = fieldsOf(json);
  const { format } = fields;
  if (format !== undefined) {
    const isOurs = typeof format === 'string' && /^quorate-[a-z-]{1,30}$/.test(format);
    return isOurs ? `a file of the format "${format}"` : undefined;
  }
  const known = documents.find(([names]) => names.every((name) => name in fields));
  return known?.[1] ?? errorIn(fields);
}
