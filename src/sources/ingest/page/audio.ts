import { PACKET_TIME } from '../../../media/opus-format.ts';
import { CaptureClock, GRAB_DELAY } from '../../audio/capture-clock.ts';
import { Captured } from '../browser-protocol.ts';
import { type Outlet, readTrack } from './tracks.ts';

/** Encodes a captured sound until its track ends. */
export async function sendSound(track: MediaStreamTrack, outlet: Outlet): Promise<void> {
  const clock = new CaptureClock();
  const encoder = new AudioEncoder({
    output: (chunk) => outlet.send(Captured.sound, clock.stamp(performance.now()) + GRAB_DELAY, chunk),
    error: () => track.stop(),
  });
  await readTrack<AudioData>(track, (sound) => {
    const { sampleRate, numberOfChannels } = sound;
    if (encoder.state === 'unconfigured')
      encoder.configure({
        codec: 'opus',
        sampleRate,
        numberOfChannels,
        bitrate: 128_000,
        opus: { frameDuration: 1000 * PACKET_TIME },
      });
    if (encoder.state === 'configured') encoder.encode(sound);
    sound.close();
  });
}
