// Why an input cannot be played. ffmpeg's own words for these name the wrong cause, or none.

/** In bytes: enough for every signature here. */
export const SIGNATURE_BYTES = 256;

export interface Refusal {
  cause: string;
  remedy?: string;
}

const TO_JPEG = 'Convert it to JPEG or PNG.';
export const HEIF_BRANDS = /^(hei[cxms]|hev[cxms]|m[is]f1)/;
export const IN_TILES: Refusal = { cause: 'it is a HEIC or AVIF photo that is stored in tiles', remedy: TO_JPEG };
export const NO_RANGES: Refusal = {
  cause: 'it is an MP4 with its index at its end, and the server does not take the Range requests that would reach it',
  remedy: 'Download it first.',
};
const CUT_OFF: Refusal = {
  cause: 'it has no index, so it was cut off before its end or is no MP4 at all',
  remedy: 'Copy or download it again.',
};

/** Each is matched against the first bytes, read as Latin-1. */
const SIGNATURES: [RegExp, Refusal][] = [
  [/^.{4}ftypavi[fs]/s, { cause: 'it is an AVIF picture that this ffmpeg cannot read', remedy: TO_JPEG }],
  [
    /^.{4}ftyp(hei[cxms]|hev[cxms]|m[is]f1)/s,
    { cause: 'it is a HEIC (HEIF) photo, which this ffmpeg cannot read', remedy: TO_JPEG },
  ],
  [
    /^RIFF.{4}WEBPVP8X.*ANIM/s,
    { cause: 'it is an animated WebP, which this ffmpeg cannot decode', remedy: 'Convert it to GIF or MP4.' },
  ],
  [
    /^(\xef\xbb\xbf)?\s*<(!doctype html|html)/i,
    { cause: 'it is a web page', remedy: 'Give the address of the video itself.' },
  ],
  [/^%PDF-/, { cause: 'it is a PDF document', remedy: 'Save its pages as pictures, or show it on the screen.' }],
  [
    /^(PK[^ -~]{2}|Rar!|7z\xbc\xaf)/,
    { cause: 'it is an archive or an office document', remedy: 'Unpack or export it.' },
  ],
];

const CHECK_ADDRESS = 'Check the address, and that it can be reached from this device.';
/** Each is matched against ffmpeg's complaint. Without a cause of its own, that is the cause. */
const COMPLAINTS: [RegExp, Partial<Refusal>][] = [
  [/moov atom/, CUT_OFF],
  [
    /'https?' not on whitelist/,
    {
      cause: 'it names web addresses, which are opened only for what came from the web',
      remedy: 'Give its own address.',
    },
  ],
  [/not on whitelist/, { cause: 'it names something that it may not open', remedy: 'Give that itself.' }],
  [/\b40[13]\b/, { remedy: 'Check the user and the password in the address.' }],
  [/\b404\b|Connection|resolve/i, { remedy: CHECK_ADDRESS }],
];
export const NO_ANSWER: Refusal = { cause: 'it did not answer as an RTSP camera does', remedy: CHECK_ADDRESS };

/** Whether ffmpeg's complaint is that nothing answered, so that asking again would only take as long again. */
export function isUnreachable(complaint: string): boolean {
  return /Connection|resolve|gave nothing|timed out/i.test(complaint);
}

export function whyUnplayable(head: Buffer, complaint: string): Refusal {
  const text = head.toString('latin1');
  const known = SIGNATURES.find(([signature]) => signature.test(text))?.[1];
  return known ?? { cause: complaint, ...COMPLAINTS.find(([words]) => words.test(complaint))?.[1] };
}
