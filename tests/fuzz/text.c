/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Payloads, selectors, names and the values of controls. */
#include "element/properties.h"
#include "fuzz.h"
#include "source/bitstream.h"
#include "sys/controls.h"
#include "sys/faults.h"
#include "sys/text.h"

/* A driver whose controls are the fuzzer's, and which touches every byte that it is promised. */
void
fuzz_answer (unsigned long request, void *argument)
{
  struct v4l2_query_ext_ctrl *query = argument;
  struct v4l2_ext_controls *batch = argument;

  if (request == VIDIOC_QUERY_EXT_CTRL) {
    *query = (struct v4l2_query_ext_ctrl){ query->id, input_choice (10) + 255 * input_choice (2) };
    input_fill (query->name, input_choice (sizeof query->name + 1));
    input_fill (&query->minimum, input_choice (9));
    input_fill (&query->maximum, input_choice (9));
    query->flags = input_number ();
    query->elem_size = input_number ();
    query->elems = query->dims[0] = input_number ();
  } else if (request == VIDIOC_QUERYMENU) {
    input_fill (((struct v4l2_querymenu *) argument)->name, input_choice (33));
  } else if (request == VIDIOC_QUERYCTRL) {
    input_fill_numbers (&((struct v4l2_queryctrl *) argument)->type, 14);
  } else if (request == VIDIOC_G_CTRL || request == VIDIOC_S_CTRL) {
    input_fill_numbers (&((struct v4l2_control *) argument)->value, 1);
  } else if (batch->controls->size > 0) {
    input_fill (batch->controls->ptr, batch->controls->size);
    batch->controls->size = input_number ();
  }
}

static GVariant *
any_value (void)
{
  gint64 numbers[4];

  if (input_choice (2)) {
    g_autofree char *text = input_text ();

    return g_variant_new_take_string (g_utf8_make_valid (text, -1));
  }
  input_fill (numbers, sizeof numbers);
  if (input_choice (2))
    return g_variant_new_int64 (numbers[0]);
  return g_variant_new_fixed_array (
      G_VARIANT_TYPE_INT64, numbers, input_choice (5), sizeof (gint64));
}

static void
try_control (void)
{
  PhDevice *device = fuzz_get_device (V4L2_BUF_TYPE_VIDEO_CAPTURE);
  g_autofree char *complaint = NULL;
  PhControl control;

  if (!ph_control_query (device, 1, &control))
    return;

  g_autoptr (GPtrArray) items = ph_control_list_items (device, &control);
  g_autoptr (GVariant) given = g_variant_ref_sink (any_value ());
  g_autoptr (GVariant) value = ph_control_resolve (&control, items, given, &complaint);
  G_GNUC_UNUSED g_autoptr (GVariant) current = ph_control_get (device, &control, PH_NO_REQUEST);

  g_assert_true (value || complaint);
  if (value)
    ph_control_set (device, &control, value, PH_NO_REQUEST);
}

static void
try_names (void)
{
  g_autofree char *text = input_text ();
  g_autofree char *raw = input_text ();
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

void
fuzz_run (const guint8 *data, gsize size)
{
  static const guint32 codecs[] = { V4L2_PIX_FMT_H264, V4L2_PIX_FMT_HEVC, V4L2_PIX_FMT_VP8,
    V4L2_PIX_FMT_VP9 };

  ph_faults_in_jpeg (data, size);
  for (guint i = 0; i < G_N_ELEMENTS (codecs); i++) {
    PhAccessUnit unit = ph_bitstream_parse (codecs[i], data, size);

    g_assert_cmpuint (unit.start, <=, size);
    for (guint set = 0; set < PH_N_PARAMETER_SETS; set++)
      g_assert_cmpuint (unit.sets[set].offset + unit.sets[set].size, <=, size);
  }

  if (input_choice (2))
    try_control ();
  else
    try_names ();
}
