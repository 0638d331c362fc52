/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What a driver says around and during a stream: connectors, crops, formats that are no video,
 * closed captions, and each dequeued buffer. */
#include "data/format.h"
#include "fuzz.h"
#include "memory/metas.h"
#include "source/stamper.h"
#include "sys/connector.h"
#include "sys/crop.h"
#include "sys/events.h"
#include "sys/queue.h"

#include <sys/ioctl.h>

/* As the kernel does, this leaves the pointer to the planes, and their number. */
static void
answer_buffer (struct v4l2_buffer *buffer)
{
  buffer->index = input_choice (6);
  buffer->bytesused = input_number ();
  buffer->flags = input_number ();
  buffer->field = input_number ();
  buffer->sequence = input_number ();
  input_fill (&buffer->timestamp.tv_sec, input_choice (9));
  input_fill (&buffer->timestamp.tv_usec, input_choice (9));
  input_fill_numbers (&buffer->timecode, 4);
  if (!V4L2_TYPE_IS_MULTIPLANAR (buffer->type)) {
    buffer->length = input_number ();
    return;
  }
  for (guint i = 0; i < buffer->length; i++)
    input_fill_numbers (&buffer->m.planes[i], 5);
}

void
fuzz_answer (unsigned long request, void *argument)
{
  gsize words = _IOC_SIZE (request) / sizeof (guint32);

  if (request == VIDIOC_DQBUF)
    answer_buffer (argument);
  else if (request != VIDIOC_QBUF && (_IOC_DIR (request) & _IOC_READ))
    input_fill_numbers (argument, input_choice ((guint) words + 1));
}

static void
check_error (gboolean succeeded, GError **error)
{
  g_assert_true (succeeded == (*error == NULL));
  g_assert_true (succeeded || g_utf8_validate ((*error)->message, -1, NULL));
  g_clear_error (error);
}

static void
try_connectors (void)
{
  PhDevice *device =
      fuzz_get_device (input_choice (2) ? V4L2_BUF_TYPE_VIDEO_CAPTURE : V4L2_BUF_TYPE_VIDEO_OUTPUT);
  g_autofree char *name = input_text ();
  GError *error = NULL;
  struct v4l2_rect crop = { 0 };
  PhConnector connector;
  PhSignal signal;
  PhEvent event;
  guint64 hertz = 0;

  check_error (ph_connector_select (device, name, &error), &error);
  ph_connector_get_current (device, &connector);
  g_assert_true (g_utf8_validate (connector.name, -1, NULL));
  ph_signal_detect (device, &connector, &signal);
  check_error (ph_signal_follow (device, &connector, &signal, &error), &error);

  input_fill (&hertz, input_choice (9));
  check_error (ph_frequency_set (device, hertz, &error), &error);
  ph_frequency_get (device);
  ph_events_take (device, &event);

  ph_crop_get (device, V4L2_SEL_TGT_CROP_BOUNDS, &crop);
  check_error (ph_crop_set (device, &crop, &error), &error);
  ph_area_reset (device);
  g_assert_cmpuint (MAX (crop.width, crop.height), <=, PH_MAX_DIMENSION);

  PhFraction aspect = ph_pixel_aspect_get (device);
  g_assert_cmpint (MIN ((int) aspect.numerator, (int) aspect.denominator), >, 0);
}

static void
try_data_format (void)
{
  static const enum v4l2_buf_type types[] = { V4L2_BUF_TYPE_META_CAPTURE, V4L2_BUF_TYPE_VBI_CAPTURE,
    V4L2_BUF_TYPE_SLICED_VBI_CAPTURE, V4L2_BUF_TYPE_SDR_CAPTURE };
  PhDevice *device = fuzz_get_device (input_pick (types));
  PhDataFormat data = { .is_line_based = input_choice (2) == 0 };
  PhFormatInfo format_info;

  data.sample_rate = ph_tuner_get (device, 0);
  if (!ph_format_get (device, &data.format, NULL))
    return;

  g_autoptr (GstCaps) caps = gst_caps_new_full (ph_data_format_describe (&data), NULL);
  g_assert_true (gst_caps_is_fixed (caps));
  ph_data_format_adopt (&data, gst_caps_get_structure (caps, 0));
  if (!ph_format_set (device, &data.format, NULL) ||
      !ph_format_info_init_opaque (&format_info, device, &data.format, NULL))
    return;
  format_info.rate = ph_data_format_get_rate (&data);
  ph_format_info_get_period (&format_info);
}

static void
try_captions (void)
{
  PhFormat format = { input_choice (2) ? V4L2_BUF_TYPE_VBI_CAPTURE
                                       : V4L2_BUF_TYPE_SLICED_VBI_CAPTURE };
  PhCaptionForm form = input_choice (2) ? PH_CAPTIONS_S334 : PH_CAPTIONS_RAW;
  guint8 captions[PH_MAX_CAPTION_BYTES];
  struct v4l2_sliced_vbi_data packets[2];

  input_fill_numbers (&format.vbi, 9);
  format.sliced.service_set = V4L2_SLICED_CAPTION_525;

  /* Exactly as long as it is said to be, so that ASan sees a byte too many. */
  gsize size = 1 + input_number () % 512;
  g_autofree guint8 *bytes = g_malloc (size);

  input_fill (bytes, size);
  ph_captions_to_packets (bytes, size, form, packets);
  if (ph_captions_are_carried (&format)) {
    gsize length = ph_captions_from_vbi (&format, bytes, size, form, captions);

    g_assert_true (ph_captions_to_packets (captions, length, form, packets));
  }
}

static void
describe_frame (GstBuffer *buffer, const PhFrame *frame)
{
  PhFormatInfo format_info = { .rate = { 30000, 1001 } };
  PhFrame again = { 0 };

  ph_metas_set_frame (buffer, frame);
  ph_metas_set_stamp (buffer, frame, PH_STAMP_CLOCK_MONOTONIC);
  ph_metas_set_video (buffer, frame, &format_info);
  ph_metas_read (buffer, &format_info, &again);
  g_assert_cmpint (again.timestamp, ==, frame->timestamp);
}

static void
try_frames (void)
{
  guint planes = 1 + input_choice (PH_MAX_PLANES);
  PhDevice *device = fuzz_get_device (
      planes > 1 ? V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE : V4L2_BUF_TYPE_VIDEO_CAPTURE);
  PhFormat format = { device->type, .n_memories = planes };
  PhQueue *queue = ph_queue_new (device, V4L2_MEMORY_MMAP, &format, 4, NULL);
  g_autoptr (GstBuffer) buffer = gst_buffer_new ();
  gint64 now = 100 * GST_SECOND;
  gint64 last = 0;
  PhStamper stamper;

  if (!queue)
    return;
  ph_stamper_init (&stamper, input_choice (3), now, input_number ());
  for (guint step = input_choice (32); step > 0; step--) {
    PhFrame frame = { .index = input_choice (ph_queue_get_length (queue)) };

    if (input_choice (8) == 0)
      ph_queue_grow (queue, NULL);
    if (!ph_queue_is_queued (queue, frame.index))
      ph_queue_put (queue, &frame, NULL);
    if (ph_queue_take (queue, &frame, NULL) != PH_TAKE_FRAME)
      continue;

    g_assert_cmpuint (frame.index, <, ph_queue_get_length (queue));
    describe_frame (buffer, &frame);
    now += input_number ();

    gint64 captured = ph_stamper_place (&stamper, frame.timestamp, now, now % GST_SECOND);
    g_assert_cmpint (captured, >, last);
    last = captured;
  }
  ph_queue_free (queue);
}

void
fuzz_run (const guint8 *data, gsize size)
{
  static void (*const harnesses[]) (
      void) = { try_connectors, try_data_format, try_captions, try_frames };

  input_pick (harnesses) ();
}
