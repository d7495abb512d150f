import { loadFunction, type NativeFunction } from './ffi.ts';

type Option = readonly [level: number, name: number];

/** Linux: IP_MTU_DISCOVER = PMTUDISC_PROBE, UDP_SEGMENT. macOS: IP_DONTFRAG. */
const OPTIONS: Partial<
  Record<NodeJS.Platform, { ipv4: Option; ipv6: Option; dontFragment: number; segment?: Option }>
> = {
  linux: { ipv4: [0, 10], ipv6: [41, 23], dontFragment: 3, segment: [17, 103] },
  darwin: { ipv4: [0, 28], ipv6: [41, 62], dontFragment: 1 },
};

let setsockopt: NativeFunction | undefined;
let timersSharpened = false;

/** The socket options that Node does not offer. Each call says whether it took effect. */
export interface SocketTuning {
  /** Without this, a probe that is too large arrives in fragments and passes for a success. */
  forbidFragments(family: 'ipv4' | 'ipv6'): boolean;
  /** Has the kernel cut each larger send into datagrams of this size; 0 turns that off. */
  setSegmentSize(bytes: number): boolean;
}

export function tuningFor(descriptor: number): SocketTuning {
  const options = OPTIONS[process.platform];
  if (options) setsockopt ??= loadFunction(null, 'int setsockopt(int, int, int, const void *, uint32_t)');
  const set = (option: Option | undefined, value: number): boolean =>
    !!option && descriptor >= 0 && setsockopt?.(descriptor, ...option, Int32Array.of(value), 4) === 0;
  return {
    forbidFragments: (family) => set(options?.[family], options?.dontFragment ?? 0),
    setSegmentSize: (bytes) => set(options?.segment, bytes),
  };
}

/** Asks Windows to wake timers every millisecond, not every 15.6, for as long as the process runs. */
export function sharpenTimers(): void {
  if (process.platform !== 'win32' || timersSharpened) return;
  timersSharpened = true;
  loadFunction('winmm.dll', 'uint32_t __stdcall timeBeginPeriod(uint32_t)')?.(1);
}
