/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "graph.h"

#include "element/controls.h"
#include "sys/crop.h"
#include "sys/graph/rate.h"
#include "sys/graph/setup.h"

static PhOffers *
get_offers (PhV4l2Object *v4l2object)
{
  return ph_probe_get_chain_offers (ph_v4l2_object_get_probe (v4l2object));
}

/* As V4L2 counts it. */
static PhSize
get_buffer_size (const PhMode *mode)
{
  return (PhSize){ mode->size.width,
    mode->size.height / (ph_packaging_is_alternate (mode->packaging) ? 2 : 1) };
}

PhSize
ph_source_graph_get_natural_size (PhV4l2Object *v4l2object)
{
  PH_V4L2_OBJECT_LOCKED (v4l2object);
  PhOffers *offers = get_offers (v4l2object);
  PhSize size = ph_offers_get_natural_size (offers);

  if (size.width == 0 || size.height == 0 ||
      size.width * size.height > PH_SENSIBLE_SIZE.width * PH_SENSIBLE_SIZE.height)
    return PH_SENSIBLE_SIZE;
  return (PhSize){ size.width, size.height * (ph_offers_alternate (offers) ? 2 : 1) };
}

static void
keep_rate (PhChain *chain, const GstCaps *peer, PhMode *mode)
{
  g_autoptr (GArray) present = g_array_new (FALSE, FALSE, sizeof (PhRateRange));
  PhFraction rate = ph_chain_get_rate (chain, mode->rate);
  const GValue *allowed = mode->wish < 0
      ? NULL
      : gst_structure_get_value (gst_caps_get_structure (peer, (guint) mode->wish), "framerate");

  g_array_append_vals (present, &(PhRateRange){ rate, rate }, 1);
  if (rate.numerator != 0 && ph_choose_rate (present, allowed, &rate))
    mode->rate = rate;
}

static void
put_present_first (PhV4l2Object *v4l2object, const GstCaps *peer, GArray *modes)
{
  const PhMode *all = &g_array_index (modes, PhMode, 0);
  PhOffers *offers = get_offers (v4l2object);
  const PhMode *found = NULL;
  PhFormat current = { 0 };

  ph_format_get (v4l2object->device, &current, NULL);
  for (const PhMode *mode = all; mode < all + modes->len; mode++) {
    if (mode->tier <= all->tier &&
        (!found || (found->fourcc != current.fourcc && mode->fourcc == current.fourcc)) &&
        ph_offers_is_present (offers, mode->fourcc, get_buffer_size (mode)))
      found = mode;
  }
  if (!found)
    return;

  PhMode present = *found;
  keep_rate (v4l2object->chain, peer, &present);
  g_array_remove_index (modes, (guint) (found - all));
  g_array_prepend_val (modes, present);
}

/* A node that crops or scales by itself can differ from its pad, and only the kernel knows how far.
 * So can one whose graph is the user's business. */
static gboolean
may_differ_from_chain (PhV4l2Object *v4l2object)
{
  struct v4l2_rect bounds;

  return v4l2object->graph_mode == PH_GRAPH_KEEP ||
      ph_crop_get (v4l2object->device, V4L2_SEL_TGT_CROP_BOUNDS, &bounds);
}

/* A node may also weave two fields into a frame. */
static gboolean
has_size_of (const PhMode *mode, PhSize pad)
{
  PhSize size = get_buffer_size (mode);

  return size.width == pad.width && (size.height == pad.height || size.height == 2 * pad.height);
}

/* The node's own modes come last. On a path that is set up, they are what v4l2src would get. */
GArray *
ph_source_graph_choose_modes (
    PhV4l2Object *v4l2object, GstCaps *peer, PhPreferences preferences, GError **error)
{
  PH_V4L2_OBJECT_LOCKED (v4l2object);
  g_autoptr (GArray) modes =
      ph_choose_modes (ph_v4l2_object_get_probe (v4l2object), peer, preferences, error);

  if (!modes)
    return NULL;
  if (modes->len > 0)
    put_present_first (v4l2object, peer, modes);

  PhOffers *offers = get_offers (v4l2object);
  gboolean takes_any_size = modes->len == 0 && may_differ_from_chain (v4l2object);
  if (!takes_any_size && !ph_offers_are_set_up (offers))
    return g_steal_pointer (&modes);

  g_autoptr (PhProbe) node = ph_probe_new (v4l2object->device, v4l2object->mbus_code, FALSE);
  g_autoptr (GArray) own = ph_choose_modes (node, peer, preferences, modes->len ? NULL : error);

  if (!own && modes->len == 0)
    return NULL;

  PhSize pad = ph_offers_get_natural_size (offers);
  for (guint i = 0; own && i < own->len; i++) {
    PhMode mode = g_array_index (own, PhMode, i);

    mode.is_nodes_own = TRUE;
    if (takes_any_size ||
        (has_size_of (&mode, pad) && ph_offers_is_present (offers, mode.fourcc, pad)))
      g_array_append_val (modes, mode);
  }
  return g_steal_pointer (&modes);
}

gboolean
ph_source_graph_set_up (PhV4l2Object *v4l2object, PhMode *mode, GError **error)
{
  PH_V4L2_OBJECT_LOCKED (v4l2object);
  PhChain *chain = v4l2object->chain;
  gboolean lacks_signal = ph_offers_lack_signal (get_offers (v4l2object));

  if (v4l2object->graph_mode != PH_GRAPH_KEEP && !mode->is_nodes_own) {
    gboolean is_done =
        ph_set_up (get_offers (v4l2object), mode->fourcc, get_buffer_size (mode), error);

    ph_v4l2_object_forget_probe (v4l2object);
    if (!is_done)
      return FALSE;
    ph_set_up_rate (chain, mode->rate);
  }
  /* A sensor's new format resets its controls, and the user's blanking has the last word. */
  ph_control_handler_restore (v4l2object);

  PhBusFormat output = ph_chain_get_output (chain);
  PhFraction rate = ph_chain_get_rate (chain, mode->rate);

  if (rate.numerator != 0 && !lacks_signal)
    mode->rate = rate;
  mode->color = output.color;
  mode->field = output.field == V4L2_FIELD_ALTERNATE ? V4L2_FIELD_ANY : output.field;
  return TRUE;
}
