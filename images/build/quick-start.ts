/**
 * Does at the build what every boot would otherwise repeat. conda-forge's Node has no snapshot of its own start, so it
 * would compile all of its own JavaScript, once more for the packet thread, and then Ashlar's.
 */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { LOADER } from './debian.ts';
import { place, tool } from './tools.ts';

/** `root` is the base's archive, whose Node alone can read what it makes. `work` is a new folder. */
export async function addQuickStart(sources: string, root: string, layer: string, work: string): Promise<void> {
  await tool(['unsquashfs', '-no-progress', '-dest', work, '-regex', root, '^bin$/^node$', '^lib$/\\.so']);
  const [start, snapshot] = [join(layer, 'quick/start.cjs'), join(layer, 'quick/node.snapshot')];
  const loader = [join(work, 'lib', LOADER), '--library-path', join(work, 'lib')];
  const node = ['env', '--ignore-environment', ...loader, join(work, 'bin/node'), '--snapshot-blob', snapshot];
  place(join(sources, 'images/boot/start.cjs'), start);
  // Nothing is run for it: Ashlar's secrets would be frozen in, and a worker aborts on loading a module that was.
  writeFileSync(join(work, 'nothing.js'), '');
  await tool([...node, '--build-snapshot', 'nothing.js'], { cwd: work });
  await tool([...node, start, '--compile']);
}
