// An API client that holds every answer against the OpenAPI document.
import Ajv from 'ajv/dist/2020.js';
import * as assert from 'uvu/assert';

/** The API promises no more than it describes, so here a field that is not described is a fault. */
function closed(schema) {
  if (typeof schema !== 'object' || schema === null) return schema;
  if (Array.isArray(schema)) return schema.map(closed);
  const copy = Object.fromEntries(Object.entries(schema).map(([key, value]) => [key, closed(value)]));
  if (schema.allOf)
    return { ...copy, allOf: schema.allOf.map((part) => ({ ...closed(part), additionalProperties: true })) };
  return schema.type === 'object' && schema.properties ? { ...copy, additionalProperties: false } : copy;
}

/** Returns `api(method, path, json?, headers?)`. */
export async function describedApi(client) {
  const document = (await client.get('/api/openapi.json')).json;
  const ajv = new Ajv({ strict: false }).addSchema(closed(document), 'api');
  const pointer = (...keys) => `api#/${keys.map((key) => encodeURIComponent(key.replaceAll('/', '~1'))).join('/')}`;
  return async (method, path, json = undefined, headers = {}) => {
    const answer = await client.request(method, path, { json, headers: { origin: undefined, ...headers } });
    const [bare] = path.split('?');
    const route = bare in document.paths ? bare : bare.replace(/[^/]*$/, '{name}');
    const described = ['paths', route, method.toLowerCase(), 'responses', String(answer.status)];
    const place = answer.status >= 400 ? ['components', 'responses', 'Error'] : described;
    const type = answer.headers['content-type'].split(';')[0];
    const validate = ajv.getSchema(pointer(...place, 'content', type, 'schema'));
    assert.ok(validate, `${method} ${path} is not described as giving ${answer.status} ${type}`);
    assert.ok(validate(answer.json || answer.text), `${method} ${path}: ${ajv.errorsText(validate.errors)}`);
    return answer;
  };
}
