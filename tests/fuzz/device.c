/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Negotiates with a driver whose every answer comes from the fuzzer, and reads a frame from it. */
#include "caps/apply.h"
#include "caps/mismatch.h"
#include "input.h"
#include "memory/picture.h"

#include <stdarg.h>
#include <sys/ioctl.h>

#define MAX_FRAME_BYTES (1 << 20)

static Input input;

static guint32
any_fourcc (void)
{
  guint length = 0;
  const PhPixels *table = ph_pixels_table (&length);
  guint index = input_choice (&input, length + 8);

  return index < length ? table[index].fourcc : input_number (&input);
}

static void
fill_numbers (void *target, gsize count)
{
  for (gsize i = 0; i < count; i++) {
    guint32 number = input_number (&input);

    memcpy ((guint32 *) target + i, &number, sizeof number);
  }
}

static void
answer_format (struct v4l2_pix_format_mplane *format)
{
  if (input_choice (&input, 4) == 0) {
    format->pixelformat = any_fourcc ();
    format->num_planes = (__u8) input_choice (&input, 10);
    fill_numbers (&format->width, 2);
  }
  format->field = input_choice (&input, 12);
  format->colorspace = input_choice (&input, 16);
  for (guint i = 0; i < MIN (format->num_planes, VIDEO_MAX_PLANES); i++)
    fill_numbers (&format->plane_fmt[i], 2);
}

int
ioctl (int fd, unsigned long request, ...)
{
  va_list arguments;

  va_start (arguments, request);
  void *argument = va_arg (arguments, void *);
  va_end (arguments);

  if (input_choice (&input, 8) == 0) {
    errno = input_choice (&input, 2) ? ENOTTY : EINVAL;
    return -1;
  }
  if (request == VIDIOC_ENUM_FMT) {
    ((struct v4l2_fmtdesc *) argument)->flags = input_number (&input);
    ((struct v4l2_fmtdesc *) argument)->pixelformat = any_fourcc ();
  } else if (request == VIDIOC_ENUM_FRAMESIZES) {
    ((struct v4l2_frmsizeenum *) argument)->type = input_choice (&input, 5);
    fill_numbers (&((struct v4l2_frmsizeenum *) argument)->stepwise, 6);
  } else if (request == VIDIOC_ENUM_FRAMEINTERVALS) {
    ((struct v4l2_frmivalenum *) argument)->type = input_choice (&input, 5);
    fill_numbers (&((struct v4l2_frmivalenum *) argument)->stepwise, 4);
  } else if (request == VIDIOC_S_FMT || request == VIDIOC_TRY_FMT || request == VIDIOC_G_FMT) {
    answer_format (&((struct v4l2_format *) argument)->fmt.pix_mp);
  } else if (request == VIDIOC_G_PARM || request == VIDIOC_S_PARM) {
    fill_numbers (&((struct v4l2_streamparm *) argument)->parm, 4);
  }
  return 0;
}

/* The sanitizer catches a layout that leaves its buffer. */
static void
read_frame (const PhShape *shape)
{
  g_autoptr (GstBuffer) buffer = gst_buffer_new ();
  PhFrame frame = { .n_planes = shape->format.n_memories };

  for (guint i = 0; i < frame.n_planes; i++) {
    guint32 size =
        input_choice (&input, 2) ? shape->format.memories[i].size : input_number (&input);

    if (size == 0 || size > MAX_FRAME_BYTES)
      return;
    frame.planes[i].offset = input_choice (&input, 2) ? 0 : input_number (&input);
    frame.planes[i].used = input_choice (&input, 2) ? size : input_number (&input);
    gpointer bytes = g_malloc0 (size);
    gst_buffer_append_memory (
        buffer, gst_memory_new_wrapped (0, bytes, size, 0, size, bytes, g_free));
  }
  if (ph_picture_trim (buffer, shape, &frame) || !shape->is_picture ||
      shape->info.size > MAX_FRAME_BYTES)
    return;

  g_autoptr (GstBuffer) packed =
      gst_buffer_new_wrapped (g_malloc (shape->info.size), shape->info.size);
  ph_picture_describe (buffer, shape);
  ph_picture_copy (packed, buffer, shape, V4L2_FIELD_IS_SEQUENTIAL (shape->format.field));
}

int
LLVMFuzzerTestOneInput (const guint8 *data, gsize size)
{
  static const char *const peers[] = { "ANY",
    "video/x-raw,format=NV12,width=64,height=48,framerate=30/1",
    "video/x-raw,width=[16,640,8],framerate={15/1,30/1};image/jpeg", "video/x-bayer,height={2,100}",
    "video/x-raw(format:Interlaced),height=[1,99]", "video/x-v4l2,framerate=[1/1,10/1]" };
  static PhDevice *device;

  if (!device) {
    g_log_set_always_fatal (G_LOG_LEVEL_CRITICAL | G_LOG_LEVEL_WARNING);
    gst_init (NULL, NULL);
    device = g_atomic_rc_box_new0 (PhDevice);
    *device =
        (PhDevice){ .path = (char *) "/dev/video0", .type = V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE };
  }

  input = (Input){ data, size };
  g_autoptr (GstCaps) peer =
      gst_caps_from_string (peers[input_choice (&input, G_N_ELEMENTS (peers))]);
  g_autoptr (PhCatalogue) catalogue = ph_catalogue_new (device, 0, TRUE);
  g_autoptr (GArray) modes = ph_choose_modes (catalogue, peer, (PhSize){ 64, 48 }, NULL);
  g_autoptr (GError) error = NULL;
  PhShape shape;

  if (modes && modes->len > 0 &&
      ph_mode_apply (device, &g_array_index (modes, PhMode, 0), NULL, &shape, NULL)) {
    gst_caps_unref (ph_shape_to_caps (&shape));
    read_frame (&shape);
  } else {
    GstCaps *offered = ph_catalogue_get_caps (catalogue, peer, NULL);

    gst_clear_caps (&offered);

    ph_explain_mismatch (catalogue, peer, NULL, &error);
    g_assert_true (g_utf8_validate (error->message, -1, NULL));
  }
  return 0;
}
