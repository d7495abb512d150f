import type { NetworkInterfaceInfo } from 'node:os';

import { VPN_NAME, WIFI_NAME } from '../session/route.ts';

/** Bridges, containers and virtual machines: like a VPN, out of reach of a device on the same Wi-Fi. */
const VIRTUAL = /^(docker|br-|veth|virbr|vmnet|vboxnet|lxc|lxd|cni|podman)/i;

/** The address that another device most likely reaches this one at. */
export function reachableAddress(interfaces: NodeJS.Dict<NetworkInterfaceInfo[]>): string {
  const ranked = Object.entries(interfaces).flatMap(([name, infos = []]) =>
    infos
      .filter(({ internal, address }) => !internal && !/^fe80:/i.test(address))
      .map(({ address, family }) => {
        const drawbacks = [
          VIRTUAL.test(name) || VPN_NAME.test(name),
          address.startsWith('169.254.'),
          family !== 'IPv4',
          !WIFI_NAME.test(name),
        ];
        return { address, rank: drawbacks.reduce((rank, drawback) => 2 * rank + Number(drawback), 0) };
      }),
  );
  return ranked.sort((a, b) => a.rank - b.rank)[0]?.address ?? '127.0.0.1';
}
