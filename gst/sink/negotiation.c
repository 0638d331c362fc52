/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "negotiation.h"

#include "caps/apply.h"
#include "caps/mismatch.h"
#include "sys/crop.h"

/* The rate, the colorimetry and the order of fields are only labels to an output. */
static gboolean
takes_same_bytes (PhShape *shape, const PhMode *mode, const GstStructure *wish)
{
  gboolean alternate = ph_packaging_is_alternate (mode->packaging);
  int stride = 0;

  if (mode->packaging == PH_PACKAGING_OPAQUE && gst_structure_get_int (wish, "stride", &stride) &&
      (guint32) stride != shape->format.memories[0].stride)
    return FALSE;
  return shape->format.fourcc == mode->fourcc &&
      alternate == (shape->format.field == V4L2_FIELD_ALTERNATE) &&
      V4L2_FIELD_IS_SEQUENTIAL (shape->format.field) ==
      V4L2_FIELD_IS_SEQUENTIAL (ph_field_from_structure (wish)) &&
      ph_shape_fit_mode (shape, mode);
}

gboolean
ph_sink_configure (PhEndpoint *endpoint, GstCaps *caps, PhShape *shape, GError **error)
{
  PH_ENDPOINT_LOCKED (endpoint);
  PhCatalogue *catalogue = ph_endpoint_get_catalogue (endpoint);
  const GstStructure *wish = gst_caps_get_structure (caps, 0);
  g_autoptr (GArray) modes =
      ph_choose_modes (catalogue, caps, (PhPreferences){ PH_SENSIBLE_SIZE }, error);
  g_autoptr (GstCaps) answer = NULL;
  g_autoptr (GError) refusal = NULL;

  if (!modes)
    return FALSE;

  for (guint i = 0; i < MIN (modes->len, PH_MAX_ATTEMPTS); i++) {
    const PhMode *mode = &g_array_index (modes, PhMode, i);

    g_clear_error (&refusal);
    if (!ph_mode_apply (endpoint->device, mode, wish, shape, &refusal)) {
      if (refusal->code == PH_ERROR_SETTINGS)
        continue;
      break;
    }
    if (takes_same_bytes (shape, mode, wish)) {
      ph_area_reset (endpoint->device);
      if (ph_shape_is_padded (shape))
        ph_area_set (endpoint->device, shape->visible.width, shape->visible.height);
      return TRUE;
    }
    if (!answer)
      answer = ph_shape_to_caps (shape);
  }
  if (refusal)
    g_propagate_error (error, g_steal_pointer (&refusal));
  else
    ph_explain_mismatch (catalogue, caps, answer, PH_SENSIBLE_SIZE, error);
  return FALSE;
}

void
ph_sink_warn_of_mismatch (PhEndpoint *endpoint, const GstCaps *wanted)
{
  PH_ENDPOINT_LOCKED (endpoint);
  g_autoptr (GError) error = NULL;

  if (!endpoint->device)
    return;
  ph_explain_mismatch (
      ph_endpoint_get_catalogue (endpoint), wanted, NULL, PH_SENSIBLE_SIZE, &error);
  ph_endpoint_warn (endpoint, error);
}
