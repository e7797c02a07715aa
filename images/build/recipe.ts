/** What goes into the image besides Ashlar. */

/** A line with long-term support, from the oldest version whose known faults docs/security.md goes through. */
export const NODE = 'nodejs>=26.10,<27';
/** Its last security release. Raise it with each. A mirror may not have it yet, so an older Node only gets a warning. */
export const FIXED_NODE = '26.13.1';
export const KERNEL = 'linux-image-amd64';
export const FIRMWARE_PACKAGES = ['firmware-realtek', 'firmware-bnx2', 'firmware-bnx2x', 'firmware-misc-nonfree'];

/** With all that they depend on, these are the pool from which single files are taken. GRUB and kmod also build it. */
export const PROGRAM_PACKAGES = [
  ...['dash', 'coreutils', 'iproute2', 'util-linux', 'e2fsprogs', 'libbpf1', 'mount', 'wireguard-tools'],
  // For a Node that is not conda-forge's.
  'libstdc++6',
  ...['grub-pc-bin', 'grub-efi-amd64-bin', 'kmod'],
];

export const PROGRAMS = [
  ...['dash', 'stty', 'ip', 'tc', 'flock', 'unshare', 'nsenter', 'setpriv', 'e2fsck'],
  // For tunnels.
  ...['wg', 'mount', 'mkdir'],
];

/** For Ashlar's addons. The programs' own libraries are found by reading them. */
export const LIBRARIES = ['libbpf.so.1'];

const USB_CONTROLLERS = ['xhci-pci', 'ehci-pci', 'ohci-pci', 'uhci-hcd'];

/** A name, or a folder under the kernel's with "/" at its end. What each depends on follows by itself. */
export const BOOT_MODULES = [
  ...['loop', 'squashfs', 'softdog', 'sd_mod'],
  ...[...USB_CONTROLLERS, 'usb-storage', 'uas', 'ums-realtek'],
  ...['ahci', 'ata_piix', 'ata_generic', 'pata_amd', 'pata_atiixp', 'pata_jmicron', 'pata_sch', 'pata_via'],
  ...['sata_nv', 'sata_sil', 'sata_sil24', 'sata_via', 'nvme', 'vmd'],
  ...['mmc_block', 'sdhci-pci', 'sdhci-acpi', 'rtsx_pci_sdmmc', 'rtsx_usb_sdmmc'],
  ...['virtio_pci', 'virtio_blk', 'virtio_scsi', 'hv_storvsc', 'vmw_pvscsi', 'mptspi', 'mptsas'],
];

export const ROOT_MODULES = [
  ...['ext4', 'crc32c_generic', 'vfat', 'nls_cp437', 'nls_ascii', 'nls_utf8'],
  ...['intel', 'realtek', 'broadcom', 'aquantia', 'mellanox', 'marvell'].map((name) => `drivers/net/ethernet/${name}/`),
  ...['virtio_net', 'vmxnet3', 'hv_netvsc', 'pci-hyperv', 'via-rhine', 'alx', 'atl1c', 'forcedeth'],
  ...['r8152', 'r8153_ecm', 'asix', 'ax88179_178a', 'aqc111', 'cdc_ether', 'cdc_ncm', 'lan78xx', 'smsc75xx'],
  ...['smsc95xx', 'dm9601', 'mcs7830', 'rtl8150', 'drivers/net/phy/'],
  ...[...USB_CONTROLLERS, 'usbhid', 'hid-generic', 'hid-apple', 'hid-cherry', 'hid-microsoft', 'hyperv-keyboard'],
  // Intel's watchdog is found through one of the first two.
  ...['lpc_ich', 'i2c-i801', 'iTCO_wdt', 'sp5100_tco', 'wdat_wdt', 'i6300esb', 'hpwdt'],
  // The front lights of PC Engines' boards, and any that the firmware describes.
  ...['leds-apu', 'pcengines-apuv2', 'gpio-amd-fch', 'leds-gpio'],
  // br_netfilter is left out, so nothing but Ashlar filters.
  ...['veth', 'bridge', 'sch_ingress', 'cls_bpf', 'act_mirred'],
  ...['sch_htb', 'sch_tbf', 'sch_fq_codel', 'ifb'],
  'wireguard',
];

export const KERNEL_OPTIONS = [
  ...['console=ttyS0,115200', 'console=tty0', 'loglevel=2'],
  // A kernel in trouble restarts, which also ends a trial.
  ...['panic=5', 'oops=panic', 'softlockup_panic=1'],
  // No NIC says a word before the daemon has it.
  'sysctl.net.ipv6.conf.default.disable_ipv6=1',
].join(' ');

export const GRUB_MODULES = [
  ...['normal', 'part_msdos', 'tar', 'memdisk', 'linux', 'boot', 'loadenv', 'probe', 'regexp', 'test'],
  ...['configfile', 'echo', 'sleep', 'reboot'],
];
