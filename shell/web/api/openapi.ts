/** The API's description in OpenAPI 3.1, as far as one user may view it. */
import { hasNames } from '../../../os/config/declaration.ts';
import { LARGEST_PAGE } from '../../tree/desk/desk.ts';
import type { CommandOutline, KindOutline, Outline } from '../../tree/desk/outline.ts';
import { methodsOf } from './commands.ts';
import { MANNER } from './commits.ts';
import { pathOf } from './requests.ts';
import {
  answerOf,
  arrayOf,
  editSchema,
  entrySchema,
  FLAG,
  ref,
  type Schema,
  SHARED_SCHEMAS,
  TEXT,
  titleOf,
  valuesSchema,
} from './schemas.ts';

/** It goes up when something is added. Nothing that is described is taken away or changed. */
const VERSION = '1.0';

const inQuery = (description: string, schema: Schema = TEXT) => ({ in: 'query', description, schema });

const PARAMETERS = {
  name: { in: 'path', required: true, schema: TEXT },
  'If-Match': { in: 'header', description: 'The ETag that the entry must still have.', schema: TEXT },
  'If-None-Match': { in: 'header', description: 'With `*`, the entry must not exist.', schema: TEXT },
  search: inQuery('Only entries whose lines hold each of these words.'),
  offset: inQuery('How many to skip.', { type: 'integer', minimum: 0 }),
  limit: inQuery('How many to give.', { type: 'integer', minimum: 0, maximum: LARGEST_PAGE, default: LARGEST_PAGE }),
  all: inQuery('With the defaults.', FLAG),
  preview: inQuery('Checks the change, and commits nothing.', FLAG),
  force: inQuery('Goes ahead despite a lock-out.', FLAG),
  confirmed: inQuery('Undoes the change after this time, such as `90s`, unless the command `confirm` is run.'),
  argument: inQuery("What would follow the command's words in the shell."),
  answers: inQuery("For the command's questions, in order.", arrayOf(TEXT)),
  text: inQuery('Adds what the shell prints to `lines`.', FLAG),
  stream: inQuery('Gives one JSON object a line, as the output comes.', FLAG),
  timeout: inQuery('Stops the command after this time, such as `30s`. By default 10m, and never for a stream.'),
};

const ETAG = { ETag: { description: "The entry's version, for If-Match.", schema: TEXT } };
const json = (schema: Schema) => ({ 'application/json': { schema } });
const PLAIN = { 'text/plain': { schema: TEXT } };

interface Operation {
  readonly id: string;
  readonly summary: string;
  readonly description?: string;
  readonly takes?: readonly (keyof typeof PARAMETERS)[];
  readonly body?: object;
  readonly isBodyOptional?: boolean;
  readonly gives: object;
  readonly headers?: object;
  readonly mayCreate?: boolean;
}

function operation(tag: string, { id, summary, description, takes = [], body, gives, headers, ...more }: Operation) {
  return {
    tags: [tag],
    operationId: id,
    summary,
    description,
    parameters: takes.map((name) => ({ $ref: `#/components/parameters/${name}` })),
    requestBody: body && { required: !more.isBodyOptional, content: body },
    responses: {
      200: { description: 'Done.', headers, content: gives },
      ...(more.mayCreate && { 201: { description: 'Made.', headers, content: gives } }),
      default: { $ref: '#/components/responses/Error' },
    },
  };
}

function kindPaths(kind: KindOutline): [string, object][] {
  const { keyword, help } = kind;
  const [path, title] = [pathOf('config', keyword), titleOf(keyword)];
  const values = ref(`${title}Values`);
  const entry = entrySchema(values);
  const named = hasNames(kind) ? (['name'] as const) : [];
  const about = (verb: string, summary: string, rest: Omit<Operation, 'id' | 'summary'>) =>
    operation(kind.area, { id: verb + title, summary: `${summary}: ${keyword}`, description: help, ...rest });
  const writing = { takes: [...named, 'If-Match', ...MANNER], gives: json(ref('Outcome')), headers: ETAG } as const;
  const one = {
    get: about('get', 'Read', { takes: named, gives: json(entry), headers: ETAG }),
    put: about('put', 'Set every setting', {
      ...writing,
      takes: [...writing.takes, 'If-None-Match'],
      body: json(editSchema(kind, values, 'PUT')),
      mayCreate: hasNames(kind),
    }),
    patch: about('patch', 'Change', { ...writing, body: json(editSchema(kind, values, 'PATCH')) }),
    delete: about('delete', hasNames(kind) ? 'Delete' : 'Reset', writing),
  };
  if (!hasNames(kind)) return [[path, one]];
  const page = answerOf({ total: { type: 'integer' }, offset: { type: 'integer' }, entries: arrayOf(entry) });
  const body = json(editSchema(kind, values, 'POST'));
  const all = {
    get: about('list', 'List', { takes: ['search', 'offset', 'limit'], gives: json(page) }),
    post: about('create', 'Make', { ...writing, takes: MANNER, body, mayCreate: true }),
  };
  return [
    [path, all],
    [`${path}/{name}`, one],
  ];
}

function commandPath(command: CommandOutline): [string, object] {
  const { words, help, argument, takesFile } = command;
  const file = takesFile && { 'application/octet-stream': { schema: { description: takesFile } } };
  const methods = methodsOf(command).map((method) => [
    method.toLowerCase(),
    operation('commands', {
      id: (method === 'GET' ? 'query' : 'run') + titleOf(words),
      summary: help,
      description: `\`${`${words} ${argument?.syntax ?? ''}`.trim()}\``,
      takes: ['argument', 'answers', 'text', 'stream', 'timeout'],
      body: method === 'POST' ? { ...json(ref('Call')), ...file } : undefined,
      isBodyOptional: true,
      gives: { ...json(ref('Result')), 'application/x-ndjson': { schema: TEXT } },
    }),
  ]);
  return [pathOf('commands', words), Object.fromEntries(methods)];
}

const general = (about: Operation) => operation('general', about);

const GENERAL_PATHS = {
  '/api': {
    get: general({ id: 'standing', summary: 'Who you are, and what you may do', gives: json(ref('Standing')) }),
  },
  '/api/config': {
    get: general({
      id: 'readConfiguration',
      summary: 'As `show running-config | json`',
      takes: ['all'],
      gives: json({ type: 'object' }),
    }),
  },
  '/api/config.txt': {
    get: general({ id: 'saveConfiguration', summary: 'As `show running-config`', takes: ['all'], gives: PLAIN }),
    put: general({
      id: 'restoreConfiguration',
      summary: 'Replace the whole configuration',
      takes: ['force', 'confirmed', 'answers'],
      body: PLAIN,
      gives: json(ref('Result')),
    }),
  },
  '/api/commit': {
    post: general({
      id: 'commit',
      summary: 'Commit several changes, or none of them',
      takes: MANNER,
      body: json(answerOf({ changes: arrayOf(ref('Change')) })),
      gives: json(ref('Outcome')),
    }),
  },
  '/api/commands': {
    get: general({
      id: 'commands',
      summary: 'The commands that you may run',
      gives: json(answerOf({ commands: arrayOf(ref('Command')) })),
    }),
  },
  '/metrics': { get: general({ id: 'metrics', summary: 'Figures for Prometheus', gives: PLAIN }) },
};

export function describeApi({ kinds, commands }: Outline): object {
  const values = kinds.map((kind) => [`${titleOf(kind.keyword)}Values`, valuesSchema(kind)]);
  return {
    openapi: '3.1.0',
    info: {
      title: 'Ashlar',
      version: VERSION,
      description: 'Values are spelt as in the shell. Each may also be given as one text, and null resets it.',
    },
    servers: [{ url: '/' }],
    security: [{ token: [] }, {}],
    paths: { ...GENERAL_PATHS, ...Object.fromEntries([...kinds.flatMap(kindPaths), ...commands.map(commandPath)]) },
    components: {
      securitySchemes: { token: { type: 'http', scheme: 'bearer', description: 'From the command `token create`.' } },
      parameters: Object.fromEntries(Object.entries(PARAMETERS).map(([name, rest]) => [name, { name, ...rest }])),
      responses: { Error: { description: 'Not done.', content: json(ref('Error')) } },
      schemas: { ...SHARED_SCHEMAS, ...Object.fromEntries(values) },
    },
  };
}
