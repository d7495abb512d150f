import { payloadTypes, type VideoCodec } from '../webrtc.ts';

/** Chromium would start at 300 kbit/s, and take half a minute over a sharp picture. */
const START_RATE = 'x-google-start-bitrate=4000';

/** What an answer has agreed to receive. */
export interface AgreedMedia {
  codec: VideoCodec;
  videoType: number;
  retransmissionType: number | undefined;
  audioType: number | undefined;
  /** The ids of RTP header extensions. */
  transportNumberId: number | undefined;
  sendTimeId: number | undefined;
  nack: boolean;
  remb: boolean;
}

export function readAnswer(answer: string): AgreedMedia {
  const numberOf = (text: string | undefined): number | undefined => (text === undefined ? undefined : Number(text));
  const typeOf = (codec: string): number | undefined => numberOf(payloadTypes(answer, codec)[0]);
  const idOf = (name: string): number | undefined =>
    numberOf(new RegExp(`^a=extmap:(\\d+)\\S* \\S*${name}`, 'm').exec(answer)?.[1]);
  const codec = typeOf('H264') === undefined ? 'VP8' : 'H264';
  const videoType = typeOf(codec);
  if (videoType === undefined) throw new Error('The offer has no picture in it.');
  const hasFeedback = (name: string): boolean => new RegExp(`^a=rtcp-fb:${videoType} ${name}\\s*$`, 'm').test(answer);
  return {
    codec,
    videoType,
    retransmissionType: typeOf('rtx'),
    audioType: typeOf('opus'),
    transportNumberId: idOf('transport-wide-cc'),
    sendTimeId: idOf('abs-send-time'),
    nack: hasFeedback('nack'),
    remb: hasFeedback('goog-remb'),
  };
}

/** werift's answer repeats the offer. This adds what a receiver asks for, and takes out feedback that is not given. */
export function withPreferences(answer: string, { audioType }: AgreedMedia): string {
  return answer
    .replace(/^a=fmtp:.*packetization-mode[^\r\n]*/m, `$&;${START_RATE}`)
    .replace(new RegExp(`^a=fmtp:${audioType} (?!.*(?<!-)stereo=)[^\\r\\n]*`, 'm'), '$&;stereo=1')
    .replace(/^a=rtcp-fb:\S+ (?!nack|goog-remb|transport-cc).*\r?\n/gm, '');
}
