// The cache's pages, with a kernel that can be made to run out of memory.
import { openSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { FlowPages } from '../../drivers/linux/flow-pages.ts';

const MB = 1 << 20;

test('a page that the kernel refuses is asked for again after a second, and not with every packet', () => {
  const kernel = { isFull: false, asked: 0, now: 0, published: [] };
  const bpf = {
    reserveMemory: (bytes) => new ArrayBuffer(bytes),
    innerMap: () => -1,
    shareMemory() {},
    setInnerMap: (_, index) => kernel.published.push(index),
    createArray() {
      kernel.asked++;
      if (kernel.isFull) throw Object.assign(new Error('Cannot allocate memory'), { errno: 12 });
      return openSync('/dev/null', 'r');
    },
  };
  const pages = new FlowPages(bpf, 0, () => kernel.now);
  kernel.isFull = true;
  assert.equal([pages.reach(MB), pages.reach(MB + 1), pages.reach(MB + 1), kernel.asked], [true, false, false, 2]);
  Object.assign(kernel, { isFull: false, now: 1000 });
  assert.equal([pages.reach(MB + 1), kernel.published], [true, [0, 1]]);
  pages.close();
});

test.run();
