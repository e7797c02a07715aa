// What arrives at a host, in whole frames, by its NIC's own counter.

/**
 * In bits a second. The time is read before the first count and after the last, so a busy machine can only lower it.
 * The host should not get merged segments, whose headers are counted once.
 */
export async function rateInto(host, seconds) {
  const count = 'cat /sys/class/net/eth0/statistics/rx_bytes';
  const output = await host.must(`date +%s.%N; ${count}; sleep ${seconds}; ${count}; date +%s.%N`);
  const [start, before, after, end] = output.trim().split('\n').map(Number);
  return ((after - before) * 8) / (end - start);
}
