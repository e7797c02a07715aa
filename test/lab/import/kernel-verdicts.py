# Loads iptables rules into the new network namespace that it runs in, and reports what they do to each packet.
# Input: {flavour, counters, rules: {"4": text, "6": text}, packets: [[side, hex]]}. Output: {saved, verdicts}.
#
#   eth0 (WAN, tun) ── kernel ── eth1 (LAN, tun)
#
# The kernel handles a packet within the write that sends it, so the observer has logged by the time that returns.
import fcntl, json, os, socket, struct, subprocess, sys

if [name for _, name in socket.if_nameindex() if name.startswith('e')]:
    sys.exit('This must run in a new network namespace.')

job = json.load(sys.stdin)
TUNSETIFF, TUN_WITHOUT_HEADER, NETLINK_NETFILTER, NFULNL_CONFIG = 0x400454CA, 0x1001, 12, 0x401


def run(command, text=''):
    return subprocess.run(command, shell=True, input=text, text=True, check=True, stdout=subprocess.PIPE).stdout


def tun(name):
    device = os.open('/dev/net/tun', os.O_RDWR)
    fcntl.ioctl(device, TUNSETIFF, struct.pack('16sH', name, TUN_WITHOUT_HEADER))
    return device


ports = [tun(b'eth0'), tun(b'eth1')]
settings = {'ipv4/ip_forward': 1, 'ipv6/conf/all/forwarding': 1, 'ipv4/icmp_ratemask': 0, 'ipv6/icmp/ratemask': ''}
settings.update({f'ipv4/conf/{name}/rp_filter': 0 for name in ['all', 'eth0', 'eth1']})
for name, value in settings.items():
    with open(f'/proc/sys/net/{name}', 'w') as setting:
        setting.write(f'{value}\n')

CROSSING = '''
route add default dev eth0
route add default dev eth1 table 10
route add default dev eth0 table 11
rule add iif eth0 lookup 10
rule add iif eth1 lookup 11
'''
run('ip -batch -', '''
link set lo up
link set eth0 up
link set eth1 up
address add 203.0.113.2/28 dev eth0
address add 10.0.0.1/24 dev eth1
address add 2001:db8:eeee::1/64 dev eth0 nodad''' + CROSSING)
run('ip -6 -batch -', CROSSING)

saved = ''
for family, rules in job['rules'].items():
    program = f"{'ip6' if family == '6' else 'ip'}tables-{job['flavour']}"
    run(f'{program}-restore --wait', rules)
    saved += run(f"{program}-save {'-c' if job['counters'] else ''}")

run('nft -f -', '''table inet observer {
  chain answers { type filter hook output priority -1000; meta mark 0 meta l4proto { tcp, icmp } goto refusal
    icmpv6 type destination-unreachable goto refusal; }
  chain refusal { log group 1 prefix "=reject" drop; }
  chain delivered { type filter hook input priority 1000; log group 1 prefix "=allow" drop; }
  chain leaving { type filter hook postrouting priority 1000; ip6 daddr ff00::/8 drop; log group 1 prefix "=allow"; }
}''')
log = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW | socket.SOCK_NONBLOCK, NETLINK_NETFILTER)
bind, at_once = struct.pack('HHB3x', 5, 1, 1), struct.pack('HH', 8, 5) + struct.pack('!I', 1)
log.send(struct.pack('IHHII', 36, NFULNL_CONFIG, 1, 0, 0) + struct.pack('!BBH', 0, 0, 1) + bind + at_once)

own = socket.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_RAW)
own.setsockopt(socket.SOL_SOCKET, socket.SO_MARK, 1)


def verdict(side, packet):
    try:
        if side < 2:
            os.write(ports[side], packet)
        else:
            own.sendto(packet, (socket.inet_ntoa(packet[16:20]), 0))
    except PermissionError:
        pass
    try:
        return 'allow' if b'=allow' in log.recv(65536) else 'reject'
    except BlockingIOError:
        return 'drop'


json.dump({'saved': saved, 'verdicts': [verdict(side, bytes.fromhex(text)) for side, text in job['packets']]}, sys.stdout)
