// The flags that say how an akd log hashes.
import type { AkdConfiguration } from '@quorate/core/akd';
import { type Command, Option } from 'commander';
import { usage } from '../../flags/values.js';

export const defaultDomainLabel = 'ExampleLabel';

export interface ConfigurationOptions {
  configuration: 'whatsapp_v1' | 'experimental';
  domainLabel?: string;
}

export function configurationFlags(): Option[] {
  const names = ['whatsapp_v1', 'experimental'];
  return [
    new Option('--configuration <name>', 'how the log hashes').choices(names).default(names[0]),
    new Option('--domain-label <text>', `for "experimental" (default: ${defaultDomainLabel})`),
  ];
}

export function withConfiguration(command: Command): Command {
  for (const flag of configurationFlags()) command.addOption(flag);
  return command;
}

export function flagsFor(configuration: AkdConfiguration): string {
  const label =
    'domainLabel' in configuration
      ? ` --domain-label ${JSON.stringify(configuration.domainLabel)}`
      : '';
  return `--configuration ${configuration.name}${label}`;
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
