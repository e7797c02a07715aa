// Changes the cache that a dead daemon left on `wan`: `heartbeat` makes it over a minute old, `version` another layout's.
import { execFileSync } from 'node:child_process';
import { loadBpf } from '../../../drivers/linux/bpf.ts';
import { CACHE_FILTER } from '../../../drivers/linux/tc-filters.ts';

const bpf = loadBpf();
const [{ ifindex }] = JSON.parse(execFileSync('ip', ['-json', 'link', 'show', 'wan']));
const settings = bpf.reserveMemory(4096);
const maps = bpf.attachedMaps(ifindex, CACHE_FILTER.priority, CACHE_FILTER.handle);
bpf.shareMemory(new Uint8Array(settings), maps.ashlar_settings);

// `struct settings` of drivers/bpf/layout.h.
if (process.argv[2] === 'version') new Uint32Array(settings)[0]++;
else new BigInt64Array(settings)[1] -= 61_000n;
