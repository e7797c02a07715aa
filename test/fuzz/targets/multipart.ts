// Forms with files. The first line is the Content-Type, and the rest the body.
import assert from 'node:assert/strict';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { Refusal } from '../../../shell/web/refusal.ts';
import { takeBody } from '../../../shell/web/server/bodies.ts';
import { inPieces, unlessRefused } from '../rig/target.ts';

const part = (disposition, content, edge = 'edge') =>
  `--${edge}\r\nContent-Disposition: form-data; ${disposition}\r\n\r\n${content}\r\n`;

async function uploaded(boundary, body) {
  const headers = { 'content-type': `multipart/form-data;${boundary}` };
  const incoming = Object.assign(Readable.from(inPieces(body, 61)), { headers, complete: true });
  const variables = { visit: {} };
  const set = (name, value) => Object.assign(variables, { [name]: value });
  const req = { method: 'POST', path: '/upgrade', header: (name) => headers[name] };
  await takeBody({ env: { incoming }, var: variables, req, set }, async () => {});
  const { fields, file } = variables.upload;
  return { fields, file: file && (await buffer(file.pieces)) };
}

export const target = {
  seeds: [
    `boundary=edge\n${part('name="_token"', 'a')}${part('name="file"; filename="a.cfg"', 'hostname a')}--edge--\r\n`,
    `boundary="edge"\n${part('name="a"; filename=""', '')}${part(`name=b; filename*=utf-8''%c3%a9`, 'b')}--edge--`,
    `boundary=edge\n${part('name="a"\r\nContent-Type: text/plain; charset=utf-16le', 'a\0')}--edge--\r\n`,
  ],
  isText: true,

  async run(input) {
    const end = input.indexOf('\n');
    const body = input.subarray(end + 1);
    const upload = await unlessRefused(() => uploaded(input.toString('latin1', 0, end), body), Refusal);
    assert.ok(!upload?.file || body.includes(upload.file), 'the file was not in the body');

    const edge = 'a-boundary-that-no-change-comes-upon';
    const form = `${part('name="f"; filename="f"', input.toString('latin1'), edge)}--${edge}--\r\n`;
    assert.deepEqual((await uploaded(`boundary=${edge}`, Buffer.from(form, 'latin1'))).file, input);
  },
};
