/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Payloads, selectors, names and the values of controls. */
#include "element/properties.h"
#include "input.h"
#include "source/payload.h"
#include "sys/controls.h"
#include "sys/text.h"

#include <stdarg.h>
#include <sys/ioctl.h>

static Input input;

/* A driver whose controls are the fuzzer's, and which touches every byte that it is promised. */
int
ioctl (int fd, unsigned long request, ...)
{
  va_list arguments;

  va_start (arguments, request);
  void *argument = va_arg (arguments, void *);
  va_end (arguments);

  struct v4l2_query_ext_ctrl *query = argument;
  struct v4l2_ext_controls *batch = argument;

  if (input_choice (&input, 8) == 0) {
    errno = EINVAL;
    return -1;
  }
  if (request == VIDIOC_QUERY_EXT_CTRL) {
    *query = (struct v4l2_query_ext_ctrl){ query->id,
      input_choice (&input, 10) + 255 * input_choice (&input, 2) };
    input_fill (&input, query->name, input_choice (&input, sizeof query->name + 1));
    input_fill (&input, &query->minimum, input_choice (&input, 9));
    input_fill (&input, &query->maximum, input_choice (&input, 9));
    query->flags = input_number (&input);
    query->elem_size = input_number (&input);
    query->elems = query->dims[0] = input_number (&input);
  } else if (request == VIDIOC_QUERYMENU) {
    input_fill (&input, ((struct v4l2_querymenu *) argument)->name, input_choice (&input, 33));
  } else if (batch->controls->size > 0) {
    input_fill (&input, batch->controls->ptr, batch->controls->size);
    batch->controls->size = input_number (&input);
  }
  return 0;
}

static GVariant *
any_value (void)
{
  gint64 numbers[4];

  if (input_choice (&input, 2)) {
    g_autofree char *text = input_text (&input);

    return g_variant_new_take_string (g_utf8_make_valid (text, -1));
  }
  input_fill (&input, numbers, sizeof numbers);
  if (input_choice (&input, 2))
    return g_variant_new_int64 (numbers[0]);
  return g_variant_new_fixed_array (
      G_VARIANT_TYPE_INT64, numbers, input_choice (&input, 5), sizeof (gint64));
}

static void
try_control (void)
{
  PhDevice device = { .fd = -1 };
  g_autofree char *complaint = NULL;
  PhControl control;

  if (!ph_control_query (&device, 1, &control))
    return;

  g_autoptr (GPtrArray) items = ph_control_list_items (&device, &control);
  g_autoptr (GVariant) given = g_variant_ref_sink (any_value ());
  g_autoptr (GVariant) value = ph_control_resolve (&control, items, given, &complaint);
  G_GNUC_UNUSED g_autoptr (GVariant) current = ph_control_get (&device, &control, PH_NO_REQUEST);

  g_assert_true (value || complaint);
  if (value)
    ph_control_set (&device, &control, value, PH_NO_REQUEST);
}

static void
try_names (void)
{
  g_autofree char *text = input_text (&input);
  g_autofree char *raw = input_text (&input);
  g_autofree char *name = ph_text_from_driver (raw, strlen (raw));
  g_autofree char *key = ph_text_to_key (name);
  const char *rest = NULL;
  PhFraction aspect;

  g_assert_true (g_utf8_validate (name, -1, NULL));
  g_assert_true (ph_text_same_name (key, name));
  ph_selector_parse (text, &rest);
  ph_selector_match (rest, name);
  ph_fourcc_name (ph_fourcc_parse (text));
  ph_parse_pixel_aspect (text, &aspect);
}

int
LLVMFuzzerTestOneInput (const guint8 *data, gsize size)
{
  static const guint32 codecs[] = { V4L2_PIX_FMT_H264, V4L2_PIX_FMT_HEVC, V4L2_PIX_FMT_VP8,
    V4L2_PIX_FMT_VP9 };

  g_log_set_always_fatal (G_LOG_LEVEL_CRITICAL | G_LOG_LEVEL_WARNING);
  ph_jpeg_is_whole (data, size);
  for (guint i = 0; i < G_N_ELEMENTS (codecs); i++)
    ph_bitstream_is_delta (codecs[i], data, size);

  input = (Input){ data, size };
  if (input_choice (&input, 2))
    try_control ();
  else
    try_names ();
  return 0;
}
