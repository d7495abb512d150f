import * as z from 'zod/mini';

/** Versions of ffprobe differ, so a field of another type counts as absent. */
const lenient = <T>(schema: z.ZodMiniType<T>): z.ZodMiniType<T | undefined> & { _zod: { optout: 'optional' } } =>
  z.optional(z.catch(z.optional(schema), undefined));
const text = lenient(z.string());
const count = lenient(z.int().check(z.gte(0)));

const image = { side_data_list: lenient(z.array(z.object({ rotation: lenient(z.number()) }))) };
const stream = z.object({
  ...image,
  ...{ index: count, codec_type: text, codec_name: text, start_time: text, duration: text, nb_frames: text },
  ...{ channels: count, has_b_frames: count, width: count, height: count, sample_aspect_ratio: text },
  ...{ pix_fmt: text, color_space: text, color_transfer: text, field_order: text },
  ...{ avg_frame_rate: text, r_frame_rate: text },
  disposition: lenient(z.record(z.string(), count)),
  tags: lenient(z.record(z.string(), text)),
});
const report = z.object({
  streams: lenient(z.array(stream)),
  format: lenient(z.object({ format_name: text, duration: text, start_time: text, size: text })),
  frames: lenient(z.array(z.object(image))),
  packets: lenient(z.array(z.object({ pts_time: text, flags: text }))),
});

export type Stream = z.infer<typeof stream>;
export type Report = z.infer<typeof report>;

/** From ffprobe's JSON. Undefined for anything else, as a wrapper script may print. */
export function readReport(output: string): Report | undefined {
  try {
    return z.parse(report, JSON.parse(output));
  } catch {
    return undefined;
  }
}
