/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Negotiates with a driver whose every answer comes from the fuzzer, and reads a frame from it. */
#include "caps/apply.h"
#include "caps/mismatch.h"
#include "fuzz.h"
#include "memory/image.h"

#define MAX_FRAME_BYTES (1 << 20)

static guint32
any_fourcc (void)
{
  guint length = 0;
  const PhPixels *table = ph_pixels_table (&length);
  guint index = input_choice (length + 8);

  return index < length ? table[index].fourcc : input_number ();
}

static void
answer_format (struct v4l2_pix_format_mplane *format)
{
  if (input_choice (4) == 0) {
    format->pixelformat = any_fourcc ();
    format->num_planes = (__u8) input_choice (10);
    input_fill_numbers (&format->width, 2);
  }
  format->field = input_choice (12);
  format->colorspace = input_choice (16);
  for (guint i = 0; i < MIN (format->num_planes, VIDEO_MAX_PLANES); i++)
    input_fill_numbers (&format->plane_fmt[i], 2);
}

void
fuzz_answer (unsigned long request, void *argument)
{
  if (request == VIDIOC_ENUM_FMT) {
    ((struct v4l2_fmtdesc *) argument)->flags = input_number ();
    ((struct v4l2_fmtdesc *) argument)->pixelformat = any_fourcc ();
  } else if (request == VIDIOC_ENUM_FRAMESIZES) {
    ((struct v4l2_frmsizeenum *) argument)->type = input_choice (5);
    input_fill_numbers (&((struct v4l2_frmsizeenum *) argument)->stepwise, 6);
  } else if (request == VIDIOC_ENUM_FRAMEINTERVALS) {
    ((struct v4l2_frmivalenum *) argument)->type = input_choice (5);
    input_fill_numbers (&((struct v4l2_frmivalenum *) argument)->stepwise, 4);
  } else if (request == VIDIOC_S_FMT || request == VIDIOC_TRY_FMT || request == VIDIOC_G_FMT) {
    answer_format (&((struct v4l2_format *) argument)->fmt.pix_mp);
  } else if (request == VIDIOC_G_PARM || request == VIDIOC_S_PARM) {
    input_fill_numbers (&((struct v4l2_streamparm *) argument)->parm, 4);
  }
}

/* The sanitizer catches a layout that leaves its buffer. */
static void
read_frame (const PhFormatInfo *format_info)
{
  g_autoptr (GstBuffer) buffer = gst_buffer_new ();
  PhFrame frame = { .n_planes = format_info->format.n_memories };

  for (guint i = 0; i < frame.n_planes; i++) {
    guint32 size = input_choice (2) ? format_info->format.memories[i].size : input_number ();

    if (size == 0 || size > MAX_FRAME_BYTES)
      return;
    frame.planes[i].offset = input_choice (2) ? 0 : input_number ();
    frame.planes[i].used = input_choice (2) ? size : input_number ();
    gpointer bytes = g_malloc0 (size);
    gst_buffer_append_memory (
        buffer, gst_memory_new_wrapped (0, bytes, size, 0, size, bytes, g_free));
  }
  if ((ph_image_trim (buffer, format_info, &frame) & PH_FAULTS_FATAL) || !format_info->is_image ||
      format_info->info.size > MAX_FRAME_BYTES)
    return;

  g_autoptr (GstBuffer) packed =
      gst_buffer_new_wrapped (g_malloc (format_info->info.size), format_info->info.size);
  ph_image_describe (buffer, format_info);
  ph_image_copy (packed, buffer, format_info, V4L2_FIELD_IS_SEQUENTIAL (format_info->format.field));
}

void
fuzz_run (const guint8 *data, gsize size)
{
  static const char *const peers[] = { "ANY",
    "video/x-raw,format=NV12,width=64,height=48,framerate=30/1",
    "video/x-raw,width=[16,640,8],framerate={15/1,30/1};image/jpeg", "video/x-bayer,height={2,100}",
    "video/x-raw(format:Interlaced),height=[1,99]", "video/x-v4l2,framerate=[1/1,10/1]" };
  PhDevice *device = fuzz_get_device (V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE);
  g_autoptr (GstCaps) peer = gst_caps_from_string (input_pick (peers));
  g_autoptr (PhProbe) probe = ph_probe_new (device, 0, TRUE);
  g_autoptr (GArray) modes = ph_choose_modes (probe, peer, (PhPreferences){ { 64, 48 } }, NULL);
  g_autoptr (GError) error = NULL;
  PhFormatInfo format_info;

  if (modes && modes->len > 0 &&
      ph_mode_apply (device, &g_array_index (modes, PhMode, 0), NULL, &format_info, NULL)) {
    gst_caps_unref (ph_format_info_to_caps (&format_info));
    read_frame (&format_info);
  } else {
    GstCaps *offered = ph_probe_get_caps (probe, peer, NULL);

    gst_clear_caps (&offered);

    ph_explain_mismatch (probe, peer, NULL, PH_SENSIBLE_SIZE, &error);
    g_assert_true (g_utf8_validate (error->message, -1, NULL));
  }
}
