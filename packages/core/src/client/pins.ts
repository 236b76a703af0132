import { type Hex, parseHex } from '../bytes.js';
import type { AkdConfiguration } from '../log-kinds/akd/hashing.js';
import { JsonFields } from './read.js';

/** What an app ships with: the `pins.json` that `quorate directory init` writes. */
export interface Pins {
  namespace: string;
  configuration: AkdConfiguration;
  /** Signs roots. */
  quorumKey: Hex;
  /** Places names in the tree. */
  vrfKey: Hex;
  /** Signs the directory's promises. */
  directoryKey: Hex;
}

export function readConfiguration(fields: JsonFields): AkdConfiguration {
  const name = fields.text('name');
  if (name === 'whatsapp_v1') return { name };
  if (name === 'experimental') return { name, domainLabel: fields.text('domainLabel') };
  throw fields.wrong('name', 'whatsapp_v1 or experimental');
}

export function readPins(json: unknown): Pins {
  const fields = new JsonFields(json, 'The pins', 'usage');
  const key = (name: string): Hex => parseHex(fields.text(name), 32, name);
  return {
    namespace: fields.text('namespace'),
    configuration: readConfiguration(fields.object('configuration')),
    quorumKey: key('quorumKey'),
    vrfKey: key('vrfKey'),
    directoryKey: key('directoryKey'),
  };
}
