/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "negotiation.h"

#include "caps/apply.h"
#include "caps/mismatch.h"
#include "sys/crop.h"

/* The rate, the colorimetry and the order of fields are only labels to an output. */
static gboolean
takes_same_bytes (
    PhDevice *device, PhFormatInfo *format_info, const PhMode *mode, const GstStructure *wish)
{
  gboolean alternate = ph_packaging_is_alternate (mode->packaging);
  int stride = 0;

  if (mode->packaging == PH_PACKAGING_OPAQUE && gst_structure_get_int (wish, "stride", &stride) &&
      (guint32) stride != format_info->format.memories[0].stride)
    return FALSE;
  return format_info->format.fourcc == mode->fourcc &&
      alternate == (format_info->format.field == V4L2_FIELD_ALTERNATE) &&
      V4L2_FIELD_IS_SEQUENTIAL (format_info->format.field) ==
      V4L2_FIELD_IS_SEQUENTIAL (ph_field_from_structure (wish)) &&
      ph_format_info_fit_mode (format_info, device, mode);
}

gboolean
ph_sink_configure (
    PhV4l2Object *v4l2object, GstCaps *caps, PhFormatInfo *format_info, GError **error)
{
  PH_V4L2_OBJECT_LOCKED (v4l2object);
  PhProbe *probe = ph_v4l2_object_get_probe (v4l2object);
  const GstStructure *wish = gst_caps_get_structure (caps, 0);
  g_autoptr (GArray) modes =
      ph_choose_modes (probe, caps, (PhPreferences){ PH_SENSIBLE_SIZE }, error);
  g_autoptr (GstCaps) answer = NULL;
  g_autoptr (GError) refusal = NULL;

  if (!modes)
    return FALSE;

  for (guint i = 0; i < MIN (modes->len, PH_MAX_ATTEMPTS); i++) {
    const PhMode *mode = &g_array_index (modes, PhMode, i);

    g_clear_error (&refusal);
    if (!ph_mode_apply (v4l2object->device, mode, wish, format_info, &refusal)) {
      if (refusal->code == PH_ERROR_SETTINGS)
        continue;
      break;
    }
    if (takes_same_bytes (v4l2object->device, format_info, mode, wish)) {
      ph_area_reset (v4l2object->device);
      if (ph_format_info_is_padded (format_info))
        ph_area_set (v4l2object->device, format_info->visible.width, format_info->visible.height);
      return TRUE;
    }
    if (!answer)
      answer = ph_format_info_to_caps (format_info);
  }
  if (refusal)
    g_propagate_error (error, g_steal_pointer (&refusal));
  else
    ph_explain_mismatch (probe, caps, answer, PH_SENSIBLE_SIZE, error);
  return FALSE;
}

void
ph_sink_warn_of_mismatch (PhV4l2Object *v4l2object, const GstCaps *wanted)
{
  PH_V4L2_OBJECT_LOCKED (v4l2object);
  g_autoptr (GError) error = NULL;

  if (!v4l2object->device)
    return;
  ph_explain_mismatch (
      ph_v4l2_object_get_probe (v4l2object), wanted, NULL, PH_SENSIBLE_SIZE, &error);
  ph_v4l2_object_warn (v4l2object, error);
}
