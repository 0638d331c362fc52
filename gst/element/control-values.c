/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "control-values.h"

static gboolean
read_whole_number (const GValue *value, gint64 *number)
{
  GValue converted = G_VALUE_INIT;

  if (G_VALUE_HOLDS_DOUBLE (value) || G_VALUE_HOLDS_FLOAT (value)) {
    double real =
        G_VALUE_HOLDS_DOUBLE (value) ? g_value_get_double (value) : g_value_get_float (value);

    /* A number too large for an int reaches us from gst-launch as a double. */
    if (!(ABS (real) <= 0x1p53))
      return FALSE;
    *number = (gint64) real;
    return (double) *number == real;
  }
  if (!g_value_transform (value, g_value_init (&converted, G_TYPE_INT64)))
    return FALSE;
  *number = g_value_get_int64 (&converted);
  return TRUE;
}

GVariant *
ph_control_value_from_gvalue (const GValue *value)
{
  gboolean is_array = GST_VALUE_HOLDS_ARRAY (value);
  gint64 number = 0;

  if (G_VALUE_HOLDS_STRING (value) && g_value_get_string (value))
    return g_variant_new_take_string (g_utf8_make_valid (g_value_get_string (value), -1));
  if (!is_array && !GST_VALUE_HOLDS_LIST (value))
    return read_whole_number (value, &number) ? g_variant_new_int64 (number) : g_variant_new ("()");

  guint count = is_array ? gst_value_array_get_size (value) : gst_value_list_get_size (value);
  g_autofree gint64 *numbers = g_new (gint64, count);

  for (guint i = 0; i < count; i++) {
    if (!read_whole_number (
            is_array ? gst_value_array_get_value (value, i) : gst_value_list_get_value (value, i),
            &numbers[i]))
      return g_variant_new ("()");
  }
  return g_variant_new_fixed_array (G_VARIANT_TYPE_INT64, numbers, count, sizeof (gint64));
}

static void
set_number (GValue *value, const PhControl *control, gint64 number)
{
  if (control->type == V4L2_CTRL_TYPE_BOOLEAN)
    g_value_set_boolean (g_value_init (value, G_TYPE_BOOLEAN), number != 0);
  else if (control->type == V4L2_CTRL_TYPE_INTEGER64 || control->maximum > G_MAXINT)
    g_value_set_int64 (g_value_init (value, G_TYPE_INT64), number);
  else
    g_value_set_int (g_value_init (value, G_TYPE_INT), (int) number);
}

void
ph_structure_set_control (
    GstStructure *structure, const char *field, const PhControl *control, GVariant *value)
{
  GValue converted = G_VALUE_INIT;
  gsize count = 0;

  if (g_variant_is_of_type (value, G_VARIANT_TYPE_STRING)) {
    g_value_set_string (
        g_value_init (&converted, G_TYPE_STRING), g_variant_get_string (value, NULL));
  } else if (g_variant_is_of_type (value, G_VARIANT_TYPE_INT64)) {
    set_number (&converted, control, g_variant_get_int64 (value));
  } else {
    const gint64 *numbers = g_variant_get_fixed_array (value, &count, sizeof (gint64));

    g_value_init (&converted, GST_TYPE_ARRAY);
    for (gsize i = 0; i < count; i++) {
      GValue element = G_VALUE_INIT;

      set_number (&element, control, numbers[i]);
      gst_value_array_append_and_take_value (&converted, &element);
    }
  }
  gst_structure_take_value (structure, field, &converted);
}
