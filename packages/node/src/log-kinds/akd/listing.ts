// One page of an S3 listing.
import { XMLParser } from 'fast-xml-parser';
import { z } from 'zod';

/** S3's largest page has 1,000 keys, each with under 30 tags and a few escaped characters. */
const shapeLimits = { tags: 32_000, depth: 8, attributeChars: 1024, references: 16_000 };
const namesMax = 64;

/** One verdict for all, since a complaint about each costs more than the parsing. */
const objectsSchema = z.custom<{ Key: string }[]>(
  (objects) => Array.isArray(objects) && objects.every((one) => typeof one?.Key === 'string'),
);

const listingSchema = z.object({
  ListBucketResult: z.object({
    Contents: objectsSchema.default([]),
    IsTruncated: z.enum(['true', 'false']).default('false'),
    NextContinuationToken: z.string().optional(),
  }),
});

const parser = new XMLParser({ parseTagValue: false, isArray: (name) => name === 'Contents' });

/** No quote can hide a bracket here, so the parser finds the same tags. Else a bare "<" matches. */
const markup =
  /&|<(?<mark>[/?]?)(?<name>[\w:.-]{1,64})(?<attributes>(?:\s{1,64}[\w:.-]{1,64}=(?:"[^"<>]{0,256}"|'[^'<>]{0,256}')){0,8}\s{0,64})(?<end>[/?]?)>|</g;

/** Refuses what would cost the parser much more than a real page does, and any DOCTYPE or entity. */
function isPlain(xml: string): boolean {
  const left = { ...shapeLimits };
  const names = new Set<string | undefined>();
  for (const { 0: text, groups } of xml.matchAll(markup)) {
    const { mark, name, attributes = '', end } = groups ?? {};
    const isDeclaration = mark === '?' && end === '?' && left.tags === shapeLimits.tags;
    if (text === '<' || ([mark, end].includes('?') && !isDeclaration)) return false;
    if (names.add(name).size > namesMax) return false;
    if (text === '&') left.references--;
    else left.tags--;
    // Some servers write <Name />.
    if (attributes !== ' ') left.attributeChars -= attributes.length;
    if (mark === '/') left.depth = Math.min(left.depth + 1, shapeLimits.depth);
    else if (end === '') left.depth--;
    if (Math.min(left.tags, left.depth, left.attributeChars, left.references) < 0) return false;
  }
  return true;
}

export interface Listing {
  keys: string[];
  next: string | undefined;
}

export function parseListing(xml: string): Listing {
  if (!isPlain(xml)) throw new Error('its answer is no plain S3 listing');
  let listing: z.infer<typeof listingSchema>['ListBucketResult'];
  try {
    listing = listingSchema.parse(parser.parse(xml, true)).ListBucketResult;
  } catch {
    throw new Error('its answer is no S3 listing');
  }
  const next = listing.IsTruncated === 'true' ? listing.NextContinuationToken : undefined;
  if (listing.IsTruncated === 'true' && !next) throw new Error('its listing breaks off');
  return { keys: listing.Contents.map(({ Key }) => Key), next };
}
