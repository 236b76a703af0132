// The flags that say how an akd log hashes.
import type { AkdConfiguration } from '@quorate/core/akd';
import { type Command, Option } from 'commander';
import { usage } from '../../flags/values.js';

const defaultDomainLabel = 'ExampleLabel';

export interface ConfigurationOptions {
  configuration: 'whatsapp_v1' | 'experimental';
  domainLabel?: string;
}

export function withConfiguration(command: Command): Command {
  const names = ['whatsapp_v1', 'experimental'];
  return command
    .addOption(
      new Option('--configuration <name>', 'how the log hashes').choices(names).default(names[0]),
    )
    .option('--domain-label <text>', `for "experimental" (default: ${defaultDomainLabel})`);
}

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
