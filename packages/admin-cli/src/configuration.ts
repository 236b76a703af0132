import { type AkdConfiguration, defaultDomainLabel } from '@quorate/core/akd';
import type { ConfigurationOptions } from './commands/shared.js';
import { usage } from './values.js';

export function configurationOf({
  configuration,
  domainLabel,
}: ConfigurationOptions): AkdConfiguration {
  if (configuration === 'experimental') {
    return { name: configuration, domainLabel: domainLabel ?? defaultDomainLabel };
  }
  if (domainLabel === undefined) return { name: configuration };
  throw usage('--domain-label goes with --configuration experimental; whatsapp_v1 has none.');
}
