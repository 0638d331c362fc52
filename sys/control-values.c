/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What a user may write for a control, and how to say what else would be right. */
#include "controls.h"

#include "text.h"

#include <glib/gi18n-lib.h>
#include <string.h>

static const char *const truth_words[][2] = { { "false", "true" }, { "off", "on" },
  { "no", "yes" } };

static GVariant *
new_number (gint64 number)
{
  return g_variant_ref_sink (g_variant_new_int64 (number));
}

static gboolean
read_number (GVariant *given, gint64 *number)
{
  if (g_variant_is_of_type (given, G_VARIANT_TYPE_INT64)) {
    *number = g_variant_get_int64 (given);
    return TRUE;
  }
  if (!g_variant_is_of_type (given, G_VARIANT_TYPE_STRING))
    return FALSE;

  g_autofree char *text = g_strstrip (g_variant_dup_string (given, NULL));
  for (guint i = 0; i < 2 * G_N_ELEMENTS (truth_words); i++) {
    if (g_ascii_strcasecmp (text, truth_words[i / 2][i % 2]) == 0) {
      *number = i % 2;
      return TRUE;
    }
  }
  gboolean hexadecimal = g_ascii_strncasecmp (text, "0x", 2) == 0;
  return g_ascii_string_to_signed (
      text + (hexadecimal ? 2 : 0), hexadecimal ? 16 : 10, G_MININT64, G_MAXINT64, number, NULL);
}

static gboolean
find_item (const GPtrArray *items, const char *name, gboolean exactly, gint64 *position)
{
  for (guint i = 0; i < items->len; i++) {
    const char *item = items->pdata[i];

    if (item && (exactly ? g_str_equal (item, name) : ph_text_same_name (item, name))) {
      *position = i;
      return TRUE;
    }
  }
  return FALSE;
}

static GVariant *
resolve_menu (const PhControl *control, const GPtrArray *items, GVariant *given, char **complaint)
{
  gint64 number = 0;

  if (g_variant_is_of_type (given, G_VARIANT_TYPE_STRING)) {
    const char *name = g_variant_get_string (given, NULL);

    /* Exactly first: "-2" and "2" differ only in punctuation. */
    if (find_item (items, name, TRUE, &number) ||
        (control->type == V4L2_CTRL_TYPE_MENU && find_item (items, name, FALSE, &number)))
      return new_number (control->minimum + number);
  }
  if (read_number (given, &number) && number >= control->minimum &&
      number - control->minimum < items->len && items->pdata[number - control->minimum])
    return new_number (number);

  g_autoptr (GString) list = g_string_new (NULL);
  for (guint i = 0; i < items->len; i++) {
    if (items->pdata[i])
      g_string_append_printf (list, "%s“%s” (%" G_GINT64_FORMAT ")", list->len ? ", " : "",
          (const char *) items->pdata[i], control->minimum + i);
  }
  *complaint = g_strdup_printf (_ ("It takes one of these: %s."), list->str);
  return NULL;
}

static GVariant *
resolve_text (const PhControl *control, GVariant *given, char **complaint)
{
  g_autofree char *text = NULL;

  /* gst-launch makes a number of what looks like one. */
  if (g_variant_is_of_type (given, G_VARIANT_TYPE_INT64))
    text = g_strdup_printf ("%" G_GINT64_FORMAT, g_variant_get_int64 (given));
  else if (g_variant_is_of_type (given, G_VARIANT_TYPE_STRING))
    text = g_variant_dup_string (given, NULL);

  if (text && (gint64) strlen (text) >= control->minimum &&
      (gint64) strlen (text) <= control->maximum)
    return g_variant_ref_sink (g_variant_new_string (text));

  *complaint = g_strdup_printf (_ ("It takes a text of %lld to %lld bytes."),
      (long long) control->minimum, (long long) control->maximum);
  return NULL;
}

static GVariant *
resolve_array (const PhControl *control, GVariant *given, char **complaint)
{
  gboolean dynamic = (control->flags & V4L2_CTRL_FLAG_DYNAMIC_ARRAY) != 0;
  g_autofree gint64 *filled = NULL;
  const gint64 *elements = NULL;
  gint64 number = 0;
  gsize count = 0;

  if (g_variant_is_of_type (given, G_VARIANT_TYPE ("ax"))) {
    elements = g_variant_get_fixed_array (given, &count, sizeof (gint64));
  } else if (read_number (given, &number)) {
    count = dynamic ? 1 : control->elements;
    elements = filled = g_new (gint64, count);
    for (gsize i = 0; i < count; i++)
      filled[i] = number;
  }

  gboolean valid =
      count == control->elements || (dynamic && count > 0 && count < control->elements);
  for (gsize i = 0; valid && i < count; i++)
    valid = elements[i] >= control->minimum && elements[i] <= control->maximum;
  if (valid)
    return g_variant_ref_sink (
        g_variant_new_fixed_array (G_VARIANT_TYPE_INT64, elements, count, sizeof (gint64)));

  *complaint = g_strdup_printf (_ ("It takes an array of length %u, such as <1,2>, or one number "
                                   "for all, each from %lld to %lld."),
      control->elements, (long long) control->minimum, (long long) control->maximum);
  return NULL;
}

static GVariant *
resolve_bits (const PhControl *control, GVariant *given, char **complaint)
{
  gint64 number = 0;

  /* A mask with its top bit set arrives as a negative int. */
  if (read_number (given, &number) && number >= G_MININT32 && number <= G_MAXUINT32 &&
      !((guint32) number & ~(guint32) control->maximum))
    return new_number ((guint32) number);

  *complaint = g_strdup_printf (_ ("It takes any of the bits 0x%x."), (guint32) control->maximum);
  return NULL;
}

gboolean
ph_control_is_number (const PhControl *control)
{
  return (control->type == V4L2_CTRL_TYPE_INTEGER || control->type == V4L2_CTRL_TYPE_INTEGER64) &&
      !(control->flags & V4L2_CTRL_FLAG_HAS_PAYLOAD);
}

GVariant *
ph_control_read_number (const PhControl *control, GVariant *given)
{
  gint64 number = 0;

  return ph_control_is_number (control) && read_number (given, &number) ? new_number (number)
                                                                        : NULL;
}

GVariant *
ph_control_resolve (
    const PhControl *control, const GPtrArray *items, GVariant *given, char **complaint)
{
  gint64 number = 0;

  if (control->flags & V4L2_CTRL_FLAG_READ_ONLY) {
    *complaint = g_strdup (_ ("It is read-only."));
    return NULL;
  }
  if (control->type == V4L2_CTRL_TYPE_BUTTON)
    return new_number (1);
  if (control->type == V4L2_CTRL_TYPE_STRING)
    return resolve_text (control, given, complaint);
  if (control->flags & V4L2_CTRL_FLAG_HAS_PAYLOAD)
    return resolve_array (control, given, complaint);
  if (control->type == V4L2_CTRL_TYPE_BITMASK)
    return resolve_bits (control, given, complaint);
  if (items->len > 0)
    return resolve_menu (control, items, given, complaint);

  gboolean is_number = read_number (given, &number);
  if (!is_number || number < control->minimum || number > control->maximum)
    *complaint = g_strdup_printf (_ ("It takes a whole number from %lld to %lld."),
        (long long) control->minimum, (long long) control->maximum);
  return is_number ? new_number (CLAMP (number, control->minimum, control->maximum)) : NULL;
}
