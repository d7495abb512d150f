import type { NetworkInterfaceInfo } from 'node:os';

/** Bridges, containers, virtual machines and VPNs: a device on the same Wi-Fi cannot reach these. */
const VIRTUAL = /^(docker|br-|veth|virbr|vmnet|vboxnet|vEthernet|lxc|lxd|cni|podman|tun|tap|utun|wg|tailscale|zt|ham)/i;
const WIRELESS = /^(wl|wi-?fi|ap\d)/i;

/** The address that another device most likely reaches this one at. */
export function reachableAddress(interfaces: NodeJS.Dict<NetworkInterfaceInfo[]>): string {
  const ranked = Object.entries(interfaces).flatMap(([name, infos = []]) =>
    infos
      .filter(({ internal, address }) => !internal && !/^fe80:/i.test(address))
      .map(({ address, family }) => {
        const drawbacks = [VIRTUAL.test(name), address.startsWith('169.254.'), family !== 'IPv4', !WIRELESS.test(name)];
        return { address, rank: drawbacks.reduce((rank, drawback) => 2 * rank + Number(drawback), 0) };
      }),
  );
  return ranked.sort((a, b) => a.rank - b.rank)[0]?.address ?? '127.0.0.1';
}
