// Compares the fields and types of two JSON values, and ignores what they hold.

type Shape = Map<string, Set<string>>;

/** Numbers that are null until a node has heard or measured them, which depends on timing. */
const numberOrNull = /\.(timings\[\]\.(verifyMs|signMs)|members\[\]\.height)$/;
/** Members that were slow for a request may or may not be named. */
const byChance = /\.faults\[\]/;

function typeOf(value: unknown, path: string): string {
  if (value === null) return numberOrNull.test(path) ? 'number' : 'null';
  return Array.isArray(value) ? 'array' : typeof value;
}

function addTo(shape: Shape, value: unknown, path: string): Shape {
  if (byChance.test(path)) return shape;
  const type = typeOf(value, path);
  shape.set(path, (shape.get(path) ?? new Set()).add(type));
  if (type === 'array') for (const item of value) addTo(shape, item, `${path}[]`);
  if (type === 'object') {
    // In a list of variants, one must not make up for a field that another has lost.
    const variant = value.type ?? value.kind;
    const prefix = typeof variant === 'string' ? `${path}<${variant}>` : path;
    for (const [name, field] of Object.entries(value)) addTo(shape, field, `${prefix}.${name}`);
  }
  return shape;
}

/** What a program written for `promised` would miss in `given`. New fields are welcome. */
export function shapeGaps(promised: unknown, given: unknown): string[] {
  const found = addTo(new Map(), given, '$');
  const nameOf = (types: Set<string>): string => [...types].sort().join(' or ');
  return [...addTo(new Map(), promised, '$')].flatMap(([path, types]) => {
    const foundTypes = found.get(path);
    if (!foundTypes) return `${path} is missing`;
    const [was, is] = [nameOf(types), nameOf(foundTypes)];
    return was === is ? [] : `${path} was ${was}, and is ${is}`;
  });
}
