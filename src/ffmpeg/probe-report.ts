import * as z from 'zod/mini';

/** Versions of ffprobe differ, so a field of another type counts as absent. */
const lenient = <T>(schema: z.ZodMiniType<T>): z.ZodMiniType<T | undefined> & { _zod: { optout: 'optional' } } =>
  z.optional(z.catch(z.optional(schema), undefined));
const text = lenient(z.string());
const count = lenient(z.int().check(z.gte(0)));

const tags = lenient(z.record(z.string(), text));

/** What both a stream and a decoded frame tell. */
const picture = z.object({
  width: count,
  height: count,
  sample_aspect_ratio: text,
  pix_fmt: text,
  color_range: text,
  color_space: text,
  color_transfer: text,
  color_primaries: text,
  side_data_list: lenient(
    z.array(z.object({ side_data_type: text, displaymatrix: text, rotation: lenient(z.number()) })),
  ),
  tags,
});
const stream = z.extend(picture, {
  index: count,
  id: text,
  codec_type: text,
  codec_name: text,
  codec_tag_string: text,
  start_time: text,
  duration: text,
  nb_frames: text,
  channels: count,
  has_b_frames: count,
  field_order: text,
  avg_frame_rate: text,
  r_frame_rate: text,
  disposition: lenient(z.record(z.string(), count)),
});
const frame = z.extend(picture, { stream_index: count, interlaced_frame: count });
const report = z.object({
  streams: lenient(z.array(stream)),
  programs: lenient(z.array(z.object({ tags, streams: lenient(z.array(z.object({ index: count }))) }))),
  format: lenient(z.object({ format_name: text, duration: text, start_time: text, size: text, bit_rate: text, tags })),
  frames: lenient(z.array(frame)),
  packets: lenient(z.array(z.object({ pts_time: text, dts_time: text, flags: text }))),
});

export type Picture = z.infer<typeof picture>;
export type Stream = z.infer<typeof stream>;
export type Frame = z.infer<typeof frame>;
export type Report = z.infer<typeof report> & {
  /** The first error that ffprobe carried on through. */
  complaint?: string | undefined;
};

/** From ffprobe's JSON. Undefined for anything else, as a wrapper script may print. */
export function readReport(output: string): Report | undefined {
  try {
    return z.parse(report, JSON.parse(output));
  } catch {
    return undefined;
  }
}
