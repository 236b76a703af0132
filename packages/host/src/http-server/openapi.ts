// Writes an OpenAPI 3.1 description from a table of operations, whose JSON is given as zod schemas.
import { z } from 'zod';

/** JSON of a named schema, or else the media type of a body that is not described further. */
export type Content = z.ZodType | string;

export interface Parameter {
  name: string;
  in: 'path' | 'query' | 'header';
  description: string;
  schema: z.ZodType;
}

export interface Operation {
  id: string;
  method: 'get' | 'put' | 'post';
  path: string;
  summary: string;
  description?: string;
  parameters?: Parameter[];
  body?: Content;
  answers: Record<number, [meaning: string, content: Content]>;
}

export interface Api {
  info: { title: string; version: string; description: string };
  /** Every schema that is a body must be among these. */
  schemas: Record<string, z.ZodType>;
  operations: Operation[];
}

function referenceTo(name: string): string {
  return `#/components/schemas/${name}`;
}

/** A later release may add fields to an answer, so a generated client must not refuse them. */
function allowMoreFields({ jsonSchema }: { jsonSchema: { additionalProperties?: unknown } }): void {
  delete jsonSchema.additionalProperties;
}

function embedded({ $schema, $id, ...schema }: Record<string, unknown>): object {
  return schema;
}

function componentsOf({ schemas }: Api): object {
  const registry = z.registry<{ id: string }>();
  for (const [id, schema] of Object.entries(schemas)) registry.add(schema, { id });
  const written = z.toJSONSchema(registry, { uri: referenceTo, override: allowMoreFields });
  const entries = Object.entries(written.schemas).map(([id, schema]) => [id, embedded(schema)]);
  return { schemas: Object.fromEntries(entries) };
}

function contentOf({ schemas }: Api, content: Content): object {
  if (typeof content === 'string') return { [content]: {} };
  const name = Object.keys(schemas).find((key) => schemas[key] === content);
  if (!name) throw new Error('The schema of a body has no name.');
  return { 'application/json': { schema: { $ref: referenceTo(name) } } };
}

function operationOf(api: Api, operation: Operation): object {
  const { id, summary, description, parameters = [], body, answers } = operation;
  const responses = Object.entries(answers).map(([status, [meaning, content]]) => [
    status,
    { description: meaning, content: contentOf(api, content) },
  ]);
  return {
    operationId: id,
    summary,
    description,
    parameters: parameters.map((parameter) => ({
      ...parameter,
      required: parameter.in !== 'query',
      schema: embedded(z.toJSONSchema(parameter.schema)),
    })),
    requestBody: body && { required: true, content: contentOf(api, body) },
    responses: Object.fromEntries(responses),
  };
}

export function openApiOf(api: Api): object {
  const paths: Record<string, object> = {};
  for (const operation of api.operations) {
    const { path, method } = operation;
    paths[path] = { ...paths[path], [method]: operationOf(api, operation) };
  }
  return { openapi: '3.1.0', info: api.info, paths, components: componentsOf(api) };
}
