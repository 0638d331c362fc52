/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "stream.h"

#include "bytes.h"
#include "pictures.h"

#include <err.h>
#include <stdio.h>
#include <string.h>

/* uvcvideo's largest bulk transfer at high speed. */
#define PAYLOAD_SIZE 16384
/* What a coded stream sends when it is given no file. */
#define FILLER_SIZE 1000
#define MAX_FRAME_SIZE (256 << 20)

/* Offsets in format and frame descriptors. The kernel's header lacks the frame-based kinds. */
enum {
  SUBTYPE = 2,
  INDEX = 3,
  FORMAT_GUID = 5,
  FORMAT_BITS_PER_PIXEL = 21,
  FORMAT_VARIABLE_SIZE = 27,
  FRAME_WIDTH = 5,
  FRAME_HEIGHT = 7,
  FRAME_BUFFER_SIZE = 17,
  FRAME_DEFAULT_INTERVAL = 21,
  FRAME_N_INTERVALS = 25,
  FRAME_INTERVALS = 26,
  /* A frame-based descriptor has no buffer size, and so the next two fields come earlier. */
  FRAME_BASED_SHIFT = 4,
};

struct _Stream {
  const Options *options;
  const Descriptors *descriptors;
  const StreamingInterface *interface;
  GBytes *h264;
  GBytes *h265;

  union {
    struct uvc_streaming_control control;
    guint8 bytes[48];
  } probe;
  const guint8 *format;
  const guint8 *frame;

  gboolean is_on;
  gint64 period;
  gint64 frame_start;
  guint32 number;
  GByteArray *picture;
  gsize sent;
  gsize coded_position;
};

static GBytes *
read_stream (const char *path)
{
  char *bytes = NULL;
  gsize size = 0;

  if (!path)
    return NULL;
  if (!g_file_get_contents (path, &bytes, &size, NULL) || size == 0)
    errx (1, "%s cannot be read, or is empty", path);
  return g_bytes_new_take (bytes, size);
}

Stream *
stream_new (
    const Descriptors *descriptors, const StreamingInterface *interface, const Options *options)
{
  Stream *stream = g_new (Stream, 1);

  *stream = (Stream){ options, descriptors, interface, read_stream (options->h264),
    read_stream (options->h265), .picture = g_byte_array_new () };
  return stream;
}

static gboolean
is_coded (const Stream *stream)
{
  return stream->format[SUBTYPE] == UVC_VS_FORMAT_FRAME_BASED &&
      stream->format[FORMAT_VARIABLE_SIZE];
}

static guint32
find_nearest_interval (const guint8 *frame, guint32 wanted)
{
  guint shift = frame[SUBTYPE] == UVC_VS_FRAME_FRAME_BASED ? FRAME_BASED_SHIFT : 0;
  guint32 best = get_le (frame + FRAME_DEFAULT_INTERVAL - shift, 4);

  for (gsize i = 0; wanted != 0 && i < frame[FRAME_N_INTERVALS - shift]; i++) {
    guint32 interval = get_le (frame + FRAME_INTERVALS + 4 * i, 4);

    if (ABS ((gint64) interval - wanted) < ABS ((gint64) best - wanted))
      best = interval;
  }
  return best;
}

/* The one that the probe names, or else the first. */
static void
find_mode (Stream *stream)
{
  const struct uvc_streaming_control *control = &stream->probe.control;
  const guint8 *all = stream->descriptors->configuration->data;
  const guint8 *format = NULL;

  stream->frame = NULL;
  for (const guint8 *at = all + stream->interface->start; at < all + stream->interface->end;
       at += at[0]) {
    if (at[SUBTYPE] == UVC_VS_FORMAT_UNCOMPRESSED || at[SUBTYPE] == UVC_VS_FORMAT_MJPEG ||
        at[SUBTYPE] == UVC_VS_FORMAT_FRAME_BASED) {
      format = at;
    } else if (format && at[SUBTYPE] == format[SUBTYPE] + 1 &&
        (!stream->frame ||
            (format[INDEX] == control->bFormatIndex && at[INDEX] == control->bFrameIndex))) {
      stream->format = format;
      stream->frame = at;
    }
  }
  if (!stream->frame)
    errx (1, "interface %u has no format that can be played", stream->interface->number);
}

static void
settle_probe (Stream *stream)
{
  struct uvc_streaming_control *control = &stream->probe.control;

  find_mode (stream);

  guint64 pixels =
      (guint64) get_le (stream->frame + FRAME_WIDTH, 2) * get_le (stream->frame + FRAME_HEIGHT, 2);
  guint64 size = stream->format[SUBTYPE] == UVC_VS_FORMAT_MJPEG
      ? get_le (stream->frame + FRAME_BUFFER_SIZE, 4)
      : pixels * (is_coded (stream) ? 16 : stream->format[FORMAT_BITS_PER_PIXEL]) / 8;
  guint32 interval = stream->options->interval
      ? (guint32) stream->options->interval
      : find_nearest_interval (stream->frame, GUINT32_FROM_LE (control->dwFrameInterval));

  control->bFormatIndex = stream->format[INDEX];
  control->bFrameIndex = stream->frame[INDEX];
  control->dwFrameInterval = GUINT32_TO_LE (interval);
  control->dwMaxVideoFrameSize = GUINT32_TO_LE (MIN (size, MAX_FRAME_SIZE));
  control->dwMaxPayloadTransferSize = GUINT32_TO_LE (PAYLOAD_SIZE);
  control->dwClockFrequency = GUINT32_TO_LE (stream->descriptors->clock_frequency);
}

static void
advance_coded (Stream *stream)
{
  gboolean is_h265 = is_coded (stream) && memcmp (stream->format + FORMAT_GUID, "H264", 4) != 0;
  GBytes *coded = is_h265 ? stream->h265 : stream->h264;

  if (coded && is_coded (stream))
    picture_cut_coded (stream->picture, coded, &stream->coded_position, is_h265);
}

static void
start (Stream *stream)
{
  const struct uvc_streaming_control *control = &stream->probe.control;
  const Options *options = stream->options;

  if (stream->format[SUBTYPE] == UVC_VS_FORMAT_MJPEG)
    picture_make_jpeg (stream->picture, get_le (stream->frame + FRAME_WIDTH, 2),
        get_le (stream->frame + FRAME_HEIGHT, 2), options);
  else
    picture_make_raw (stream->picture,
        is_coded (stream) ? FILLER_SIZE : GUINT32_FROM_LE (control->dwMaxVideoFrameSize), options);

  stream->period = (gint64) GUINT32_FROM_LE (control->dwFrameInterval) / 10 * options->slow;
  stream->frame_start =
      g_get_monotonic_time () + options->first_ms * G_TIME_SPAN_MILLISECOND + stream->period;
  stream->sent = stream->coded_position = stream->number = 0;
  stream->is_on = TRUE;
  for (int i = 0; i <= options->skip; i++)
    advance_coded (stream);
}

gboolean
stream_ask (Stream *stream, guint request, guint selector, GByteArray *data)
{
  if (data->len == 0 || data->len > sizeof stream->probe)
    return FALSE;
  if (request == UVC_SET_CUR)
    memcpy (stream->probe.bytes, data->data, data->len);
  settle_probe (stream);
  if (request == UVC_SET_CUR && selector == UVC_VS_COMMIT_CONTROL)
    start (stream);
  memcpy (data->data, stream->probe.bytes, data->len);
  return TRUE;
}

void
stream_stop (Stream *stream)
{
  stream->is_on = FALSE;
}

gint64
stream_get_due_time (const Stream *stream)
{
  if (!stream->is_on)
    return G_MAXINT64;
  return stream->frame_start +
      (stream->options->spread
              ? stream->period * (gint64) stream->sent / MAX (stream->picture->len, 1)
              : 0);
}

static gboolean
is_turn_of (const Stream *stream, int every)
{
  return every > 0 && (stream->number + 1) % (guint32) every == 0;
}

static void
append_header (const Stream *stream, GByteArray *payload, gboolean is_last)
{
  const Options *options = stream->options;
  gint64 kilohertz = stream->descriptors->clock_frequency / 1000;
  gint64 now = options->clock == CLOCK_RANDOM ? g_random_int () : g_get_monotonic_time ();
  gint64 captured = options->clock == CLOCK_RANDOM ? g_random_int () : stream->frame_start;
  guint8 header[12] = { options->clock == CLOCK_NONE ? 2 : sizeof header };

  header[1] = UVC_STREAM_EOH | (stream->number & UVC_STREAM_FID) | (is_last ? UVC_STREAM_EOF : 0) |
      (is_turn_of (stream, options->error_every) ? UVC_STREAM_ERR : 0) |
      (options->clock == CLOCK_NONE ? 0 : UVC_STREAM_PTS | UVC_STREAM_SCR);
  put_le (header + 2, 4, (guint64) (captured * kilohertz / 1000));
  put_le (header + 6, 4, (guint64) (now * kilohertz / 1000));
  put_le (header + 10, 2, (guint64) (now / 1000 & 0x7ff));
  g_byte_array_append (payload, header, header[0]);
}

static void
end_frame (Stream *stream)
{
  gint64 now = g_get_monotonic_time ();

  if (stream->options->verbose)
    printf ("frame %u of %zu bytes\n", stream->number, stream->sent);
  stream->sent = 0;
  stream->number++;
  /* A host that is too slow gets fewer frames, not a burst of them. */
  stream->frame_start += stream->period;
  if (now > stream->frame_start + stream->period)
    stream->frame_start = now;
  advance_coded (stream);
}

void
stream_take_payload (Stream *stream, GByteArray *payload)
{
  gsize size = stream->picture->len / (is_turn_of (stream, stream->options->cut_every) ? 2 : 1);
  gsize room = PAYLOAD_SIZE - (stream->options->clock == CLOCK_NONE ? 2 : 12);
  gsize left = size - MIN (size, (gsize) stream->options->missing) - stream->sent;
  gsize part = MIN (left, room);

  append_header (stream, payload, part == left);
  g_byte_array_append (payload, stream->picture->data + stream->sent, (guint) part);
  stream->sent += part;
  if (part == left)
    end_frame (stream);
}
