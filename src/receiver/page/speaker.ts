import { SAMPLE_RATE } from '../../media/opus-format.ts';
import type { LipSync, Output, Placement } from './lip-sync.ts';

/** A browser that allows sound has started it within this many ms. */
const START_TIME = 700;
const SKEW_SAMPLES = 5;
/** Samples over which sound fades in after a cut, so that it does not click. */
const FADE = 96;

export type AudioState = 'fine' | 'blocked' | 'unsupported';

/** Decodes Opus with WebCodecs, and plays each packet where `LipSync` puts it. */
export class Speaker {
  readonly #onState: (state: AudioState) => void;
  #output: { context: AudioContext; gain: GainNode } | undefined;
  #decoder: AudioDecoder | undefined;
  #sync: LipSync | undefined;
  /** Of the packets in the decoder, which numbers its output by itself. */
  #inside: { time: number; dueAt: number }[] = [];
  readonly #playing = new Set<AudioBufferSourceNode>();
  readonly #skews: number[] = [];
  #volume = 1;

  constructor(onState: (state: AudioState) => void) {
    this.#onState = onState;
  }

  set volume(volume: number) {
    this.#volume = volume;
    this.#output?.gain.gain.setTargetAtTime(volume, 0, 0.01);
  }

  /** For each projection that has sound. */
  start(sync: LipSync): void {
    this.stop();
    if (!('AudioDecoder' in window)) {
      this.#onState('unsupported');
      return;
    }
    this.#sync = sync;
    if (!this.#output) {
      const context = new AudioContext({ sampleRate: SAMPLE_RATE, latencyHint: 'balanced' });
      this.#output = { context, gain: new GainNode(context, { gain: this.#volume }) };
      this.#output.gain.connect(context.destination);
      context.onstatechange = (): void => this.#tellState();
    }
    this.unblock();
    setTimeout(() => this.#tellState(), START_TIME);
  }

  /** What has been placed still plays. */
  stop(): void {
    this.#discardDecoder();
    this.#sync = undefined;
    this.#onState('fine');
  }

  /** Browsers allow sound once someone has pressed a key or clicked. */
  unblock(): void {
    this.#output?.context.resume().catch(() => {});
  }

  receive(time: number, dueIn: number, data: Uint8Array): void {
    if (!this.#sync || this.#output?.context.state !== 'running') return;
    this.#decoder ??= this.#createDecoder();
    this.#inside.push({ time, dueAt: performance.now() + dueIn });
    this.#decoder.decode(new EncodedAudioChunk({ type: 'key', timestamp: Math.round(1000 * time), data }));
  }

  #tellState(): void {
    if (this.#sync) this.#onState(this.#output?.context.state === 'running' ? 'fine' : 'blocked');
  }

  #createDecoder(): AudioDecoder {
    const decoder = new AudioDecoder({
      output: (audio) => {
        this.#play(audio);
        audio.close();
      },
      // An error is final. After a bad packet, the next one starts a new decoder.
      error: ({ name }) => {
        this.#discardDecoder();
        if (name !== 'NotSupportedError') return;
        this.#sync = undefined;
        this.#onState('unsupported');
      },
    });
    decoder.configure({ codec: 'opus', sampleRate: SAMPLE_RATE, numberOfChannels: 2 });
    return decoder;
  }

  #discardDecoder(): void {
    if (this.#decoder?.state !== 'closed') this.#decoder?.close();
    this.#decoder = undefined;
    this.#inside = [];
  }

  #play(audio: AudioData): void {
    const packet = this.#inside.shift();
    if (!packet || !this.#sync || !this.#output) return;
    const { context, gain } = this.#output;
    const clock = this.#readClock(context);
    if (!clock) return;
    const placement = this.#sync.place(packet.time, packet.dueAt, clock, performance.now());
    const start = placement.start / SAMPLE_RATE;
    if (placement.cuts) {
      for (const earlier of this.#playing) earlier.stop(start);
      this.#playing.clear();
    }
    const source = new AudioBufferSourceNode(context, { buffer: stretched(audio, placement) });
    source.onended = (): void => {
      source.disconnect();
      this.#playing.delete(source);
    };
    this.#playing.add(source);
    source.connect(gain);
    source.start(start);
  }

  /** Undefined until the card has begun to play. */
  #readClock(context: AudioContext): Output | undefined {
    const { contextTime, performanceTime } = context.getOutputTimestamp();
    if (!contextTime || !performanceTime) return undefined;
    if (this.#skews.push(performanceTime - 1000 * contextTime) > SKEW_SAMPLES) this.#skews.shift();
    const skew = [...this.#skews].sort((a, b) => a - b)[this.#skews.length >> 1] as number;
    // The browser may be rendering a whole buffer at this moment.
    return { skew, earliest: 1000 * (context.currentTime + context.baseLatency) };
  }
}

function stretched(audio: AudioData, { length, cuts }: Placement): AudioBuffer {
  const buffer = new AudioBuffer({ length, numberOfChannels: audio.numberOfChannels, sampleRate: SAMPLE_RATE });
  const from = new Float32Array(audio.numberOfFrames);
  const step = (from.length - 1) / (length - 1);
  for (let channel = 0; channel < audio.numberOfChannels; channel++) {
    audio.copyTo(from, { planeIndex: channel, format: 'f32-planar' });
    const to = buffer.getChannelData(channel);
    for (let at = 0; at < length; at++) {
      const whole = Math.floor(at * step);
      const here = from[whole] ?? 0;
      const level = cuts ? Math.min(1, at / FADE) : 1;
      to[at] = level * (here + ((from[whole + 1] ?? here) - here) * (at * step - whole));
    }
  }
  return buffer;
}
