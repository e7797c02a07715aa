/** Runs the programs that the image is built with. */
import { execFile } from 'node:child_process';
import { copyFileSync, mkdirSync } from 'node:fs';
import { basename, dirname } from 'node:path';

const DEBIAN_PACKAGES: Readonly<Record<string, string>> = {
  mksquashfs: 'squashfs-tools',
  mformat: 'mtools',
  mcopy: 'mtools',
  mke2fs: 'e2fsprogs',
  readelf: 'binutils',
  strip: 'binutils',
  xz: 'xz-utils',
};

export type Progress = (step: string) => void;

function adviceFor(program: string): string {
  if (program === 'micromamba') return "Install it from conda-forge: it fetches the image's Node.";
  if (/^(apt|dpkg)/.test(program)) return 'The image is built on Debian, or in a container of it.';
  return `Install Debian's ${DEBIAN_PACKAGES[program] ?? program}.`;
}

/** Returns what it printed. */
export function tool([program, ...args]: readonly string[], { cwd = '.', input = '' } = {}): Promise<string> {
  const env = { ...process.env, LC_ALL: 'C', PATH: `${process.env.PATH}:/usr/sbin:/sbin` };
  return new Promise((resolve, reject) => {
    const child = execFile(program, args, { cwd, env, maxBuffer: 64 << 20 }, (error, stdout, stderr) => {
      if (!error) resolve(stdout);
      else if (error.code === 'ENOENT') reject(new Error(`the program "${program}" is missing. ${adviceFor(program)}`));
      else reject(new Error(`${basename(program)} failed: ${(stderr || stdout).trim().slice(-2000) || error.message}`));
    });
    // A program that ends before it has read everything is reported above.
    child.stdin?.on('error', () => {}).end(input);
  });
}

/** Follows a symbolic link, and makes the target's folder. */
export function place(source: string, target: string): void {
  mkdirSync(dirname(target), { recursive: true });
  copyFileSync(source, target);
}

/** Writes the archive that the kernel unpacks at its start. */
export async function packInitramfs(folder: string, names: readonly string[], archive: string): Promise<void> {
  const command = ['cpio', '--create', '--format=newc', '--owner=0:0', '--quiet', '-O', archive];
  await tool(command, { cwd: folder, input: names.join('\n') });
}
