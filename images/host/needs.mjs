// What each job needs from Debian: the package, and a program or file that shows it is there.

const build = {
  gcc: 'gcc',
  'libc6-dev': '/usr/include/stdio.h',
  clang: 'clang',
  'libbpf-dev': '/usr/include/bpf/libbpf.h',
  // node-pty compiles at install.
  'g++': 'g++',
  make: 'make',
  python3: 'python3',
};

const run = { ...build, iproute2: 'tc', 'util-linux': 'unshare' };

const lab = {
  ...run,
  'iputils-ping': 'ping',
  curl: 'curl',
  traceroute: 'traceroute',
  'dnsmasq-base': 'dnsmasq',
  'bind9-dnsutils': 'dig',
  busybox: 'busybox',
  'netcat-openbsd': '/bin/nc.openbsd',
  nftables: 'nft',
  'wireguard-tools': 'wg',
  'wireguard-go': 'wireguard-go',
};

const image = {
  ...build,
  binutils: 'readelf',
  cpio: 'cpio',
  e2fsprogs: 'mke2fs',
  mtools: 'mformat',
  'squashfs-tools': 'mksquashfs',
  'xz-utils': 'xz',
  zstd: 'zstd',
};

const qemu = { ...image, 'qemu-system-x86': 'qemu-system-x86_64', ovmf: '/usr/share/ovmf/OVMF.fd' };

const fuzz = { ...build, 'libclang-rt-dev': '/usr/share/doc/libclang-rt-dev' };

const stress = { ...lab, conntrack: 'conntrack' };

const bench = { ...stress, ...qemu, iperf3: 'iperf3', ethtool: 'ethtool' };

const test = {
  ...bench,
  tcpdump: 'tcpdump',
  'isc-dhcp-client': 'dhclient',
  socat: 'socat',
  telnet: 'telnet',
  'openssh-client': 'ssh',
  expect: 'expect',
  rsyslog: 'rsyslogd',
  chrony: 'chronyd',
  openssl: 'openssl',
  gettext: 'msgfmt',
  'python3-aiosmtpd': '/usr/lib/python3/dist-packages/aiosmtpd',
  coturn: 'turnutils_natdiscovery',
  'python3-netmiko': '/usr/lib/python3/dist-packages/netmiko',
  chromium: 'chromium',
  'fonts-dejavu-core': '/usr/share/fonts/truetype/dejavu/DejaVuSans.ttf',
  prometheus: 'promtool',
  iptables: 'iptables-restore',
};

/** Packages that would start a server of the same name on the machine. Tests want only their programs. */
export const unwantedServices = ['coturn', 'rsyslog'];

/** Unpacked into out/unpacked instead: chrony would remove the machine's time service, and prometheus start a server. */
export const onlyUnpacked = ['chrony', 'prometheus'];

export const needs = { build, image, lab, fuzz, stress, bench, test };
