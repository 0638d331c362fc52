/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "negotiation.h"

#include "caps/apply.h"
#include "caps/mismatch.h"
#include "debug.h"
#include "element/controls.h"
#include "element/properties.h"
#include "element/report.h"
#include "graph.h"
#include "sys/crop.h"
#include "sys/text.h"

#include <glib/gi18n-lib.h>
#include <gst/base/gstbasesrc.h>

static void
update_crop_bounds (PhNegotiation *self, const struct v4l2_rect *bounds)
{
  GST_OBJECT_LOCK (self->v4l2object->element);
  gboolean changed = memcmp (&self->crop_bounds, bounds, sizeof *bounds) != 0;
  self->crop_bounds = *bounds;
  GST_OBJECT_UNLOCK (self->v4l2object->element);

  if (changed)
    g_object_notify (G_OBJECT (self->v4l2object->element), "crop-bounds");
}

/* With no margins the crop goes back to its default, since another program may have left one. */
static gboolean
apply_crop (PhNegotiation *self, GError **error)
{
  PhDevice *device = self->v4l2object->device;
  struct v4l2_rect wanted = { 0 };
  struct v4l2_rect current = { 0 };
  guint margins[PH_N_CROP_SIDES];
  gboolean can_crop = ph_crop_get (device, V4L2_SEL_TGT_CROP_BOUNDS, &wanted);

  /* A handler may choose the margins from the bounds. */
  update_crop_bounds (self, &wanted);
  GST_OBJECT_LOCK (self->v4l2object->element);
  memcpy (margins, self->crop_margins, sizeof margins);
  GST_OBJECT_UNLOCK (self->v4l2object->element);

  guint64 across = (guint64) margins[PH_CROP_LEFT] + margins[PH_CROP_RIGHT];
  guint64 down = (guint64) margins[PH_CROP_TOP] + margins[PH_CROP_BOTTOM];

  if (across + down == 0) {
    if (can_crop && ph_crop_get (device, V4L2_SEL_TGT_CROP_DEFAULT, &wanted) &&
        ph_crop_get (device, V4L2_SEL_TGT_CROP, &current) &&
        memcmp (&wanted, &current, sizeof wanted) != 0)
      ph_crop_set (device, &wanted, NULL);
    return TRUE;
  }
  if (can_crop && (across >= wanted.width || down >= wanted.height))
    return ph_fail (error, PH_ERROR_SETTINGS,
        _ ("The crop margins leave nothing of the %ux%u picture of %s. Make them smaller."),
        wanted.width, wanted.height, device->path);

  wanted = (struct v4l2_rect){ wanted.left + (int) margins[PH_CROP_LEFT],
    wanted.top + (int) margins[PH_CROP_TOP], wanted.width - (guint32) across,
    wanted.height - (guint32) down };
  return can_crop ? ph_crop_set (device, &wanted, error) : ph_crop_fail_unsupported (device, error);
}

/* A TV or HDMI picture has a size of its own, and to scale it gains nothing. A
 * media-controller node with no chain has been given the one size that its graph allows. */
static PhSize
find_natural_size (PhNegotiation *self)
{
  PhV4l2Object *v4l2object = self->v4l2object;
  struct v4l2_rect crop;
  PhFormat format;
  PhSize signal;

  gboolean has_graph = (v4l2object->device->capabilities & V4L2_CAP_IO_MC) != 0;

  if (v4l2object->chain)
    return ph_source_graph_get_natural_size (v4l2object);
  if (!v4l2object->connector.is_analogue && !v4l2object->connector.is_digital && !has_graph)
    return PH_SENSIBLE_SIZE;
  if (!has_graph && ph_crop_get (v4l2object->device, V4L2_SEL_TGT_CROP, &crop))
    return (PhSize){ crop.width, crop.height };
  /* The format is only what the last program has left. */
  if (!has_graph && ph_signal_get_size (v4l2object->device, &v4l2object->connector, &signal))
    return signal;
  if (!ph_format_get (v4l2object->device, &format, NULL))
    return PH_SENSIBLE_SIZE;
  return (PhSize){ CLAMP (format.width, 1, PH_MAX_DIMENSION),
    CLAMP (format.height, 1, PH_MAX_DIMENSION / 2) *
        (format.field == V4L2_FIELD_ALTERNATE ? 2 : 1) };
}

static GArray *
choose_modes (PhNegotiation *self, GstCaps *peer, GError **error)
{
  PH_V4L2_OBJECT_LOCKED (self->v4l2object);

  PhPreferences preferences = { self->natural_size, self->v4l2object->io_mode != PH_IO_MODE_AUTO };

  if (self->v4l2object->chain)
    return ph_source_graph_choose_modes (self->v4l2object, peer, preferences, error);
  return ph_choose_modes (ph_v4l2_object_get_probe (self->v4l2object), peer, preferences, error);
}

gboolean
ph_negotiation_has_better_choice (PhNegotiation *self, GstCaps *peer)
{
  g_autoptr (GArray) modes = choose_modes (self, peer, NULL);
  const PhMode *old = &self->first_choice;

  if (!modes || modes->len == 0)
    return FALSE;

  const PhMode *best = &g_array_index (modes, PhMode, 0);
  return best->fourcc != old->fourcc || best->packaging != old->packaging ||
      best->size.width != old->size.width || best->size.height != old->size.height ||
      (!self->v4l2object->chain && ph_fraction_compare (best->rate, old->rate) != 0);
}

static void
add_pixel_aspect (PhNegotiation *self, GstCaps *caps)
{
  PhV4l2Object *v4l2object = self->v4l2object;
  PH_V4L2_OBJECT_LOCKED (v4l2object);
  PhFraction aspect;

  if (!v4l2object->force_aspect)
    return;
  if (!v4l2object->pixel_aspect || !ph_parse_pixel_aspect (v4l2object->pixel_aspect, &aspect)) {
    aspect = ph_pixel_aspect_get (v4l2object->device);
    if (v4l2object->pixel_aspect)
      ph_v4l2_object_post (v4l2object,
          ph_report_new_warning (v4l2object->element,
              _ ("The pixel aspect ratio for %s is not a ratio such as 1/1, so the device's own is "
                 "used."),
              v4l2object->device->path));
  }
  gst_caps_set_simple (
      caps, "pixel-aspect-ratio", GST_TYPE_FRACTION, aspect.numerator, aspect.denominator, NULL);
}

/* What @wish leaves unknown is taken from @ours. */
static gboolean
colorimetry_suits (const GstVideoColorimetry *ours, GstVideoColorimetry wish)
{
  wish.range = wish.range ? wish.range : ours->range;
  wish.matrix = wish.matrix ? wish.matrix : ours->matrix;
  wish.transfer = wish.transfer ? wish.transfer : ours->transfer;
  wish.primaries = wish.primaries ? wish.primaries : ours->primaries;
  return gst_video_colorimetry_is_equivalent (ours, 8, &wish, 8);
}

/* One colorimetry has several spellings, and caps compare only the text. */
static void
adopt_spelling (GstStructure *ours, const GstStructure *wish)
{
  const char *our_name = gst_structure_get_string (ours, "colorimetry");
  const char *their_name = gst_structure_get_string (wish, "colorimetry");
  GstVideoColorimetry our_value;
  GstVideoColorimetry their_value;

  if (our_name && their_name && gst_video_colorimetry_from_string (&our_value, our_name) &&
      gst_video_colorimetry_from_string (&their_value, their_name) &&
      colorimetry_suits (&our_value, their_value))
    gst_structure_set (ours, "colorimetry", G_TYPE_STRING, their_name, NULL);
}

/* Returns @ours with the fields that only the peer has, or NULL if the peer cannot take it. */
static GstCaps *
agree (const GstCaps *ours, GstCaps *peer)
{
  if (gst_caps_is_any (peer))
    return gst_caps_copy (ours);

  for (guint i = 0; i < gst_caps_get_size (peer); i++) {
    g_autoptr (GstCaps) wish = gst_caps_copy_nth (peer, i);
    g_autoptr (GstCaps) offer = gst_caps_copy (ours);

    adopt_spelling (gst_caps_get_structure (offer, 0), gst_caps_get_structure (wish, 0));
    g_autoptr (GstCaps) common = gst_caps_intersect (offer, wish);
    if (gst_caps_is_empty (common))
      continue;

    common = gst_caps_make_writable (common);
    GstStructure *structure = gst_caps_get_structure (common, 0);
    if (gst_structure_has_field (structure, "pixel-aspect-ratio"))
      gst_structure_fixate_field_nearest_fraction (structure, "pixel-aspect-ratio", 1, 1);
    return gst_caps_fixate (g_steal_pointer (&common));
  }
  return NULL;
}

/* Returns whether a handler has chosen where in the buffer the picture goes. */
static gboolean
emit_prepare_format (PhNegotiation *self, const PhMode *mode)
{
  PhDevice *device = self->v4l2object->device;
  guint signal = g_signal_lookup ("prepare-format", G_OBJECT_TYPE (self->v4l2object->element));

  if (!g_signal_has_handler_pending (self->v4l2object->element, signal, 0, FALSE))
    return FALSE;

  g_autoptr (GstCaps) caps = gst_caps_new_empty ();
  gst_caps_append_structure_full (caps, ph_structure_for_format (mode->fourcc, mode->packaging),
      ph_features_for_packaging (mode->packaging));
  gst_caps_set_simple (caps, "width", G_TYPE_INT, mode->size.width, "height", G_TYPE_INT,
      mode->size.height, "framerate", GST_TYPE_FRACTION, mode->rate.numerator,
      mode->rate.denominator, NULL);
  /* So that a partial area afterwards is the handler's, and no leftover. */
  ph_area_reset (device);
  g_signal_emit (self->v4l2object->element, signal, 0, device->fd, caps);
  return ph_area_is_partial (device);
}

/* What the attempts so far have come to. */
typedef struct {
  GstCaps *agreed;
  GstCaps *first_answer;
  GError *first_error;
  gboolean replaced_format;
  /* The first mode that would do with the size and rate that were asked for in its caps. */
  const PhMode *compromise;
} Outcome;

static GstCaps *
describe (PhNegotiation *self, const PhFormatInfo *format_info)
{
  GstCaps *caps = ph_format_info_to_caps (format_info);

  add_pixel_aspect (self, caps);
  return caps;
}

/* v4l2src has the device's pixel aspect ratio upside down, and people paste its caps. */
static GstCaps *
agree_on_either_aspect (const GstCaps *ours, GstCaps *peer)
{
  GstCaps *agreed = agree (ours, peer);
  int numerator = 0;
  int denominator = 0;

  if (agreed ||
      !gst_structure_get_fraction (
          gst_caps_get_structure (ours, 0), "pixel-aspect-ratio", &numerator, &denominator))
    return agreed;

  g_autoptr (GstCaps) inverted = gst_caps_copy (ours);
  gst_caps_set_simple (
      inverted, "pixel-aspect-ratio", GST_TYPE_FRACTION, denominator, numerator, NULL);
  return agree (inverted, peer);
}

/* Cuts @format_info to the size that was asked for. Its rate stays the true one, whatever the caps
 * say. */
static GstCaps *
compromise (PhNegotiation *self, const GstCaps *answer, const PhMode *mode, GstCaps *peer,
    PhFormatInfo *format_info)
{
  if (!ph_format_info_fit_mode (format_info, self->v4l2object->device, mode))
    return NULL;

  g_autoptr (GstCaps) caps = gst_caps_copy (answer);
  gst_caps_set_simple (
      caps, "width", G_TYPE_INT, mode->size.width, "height", G_TYPE_INT, mode->size.height, NULL);

  GstCaps *agreed = agree_on_either_aspect (caps, peer);
  gst_caps_set_simple (
      caps, "framerate", GST_TYPE_FRACTION, mode->rate.numerator, mode->rate.denominator, NULL);
  return agreed ? agreed : agree_on_either_aspect (caps, peer);
}

static void
warn_of_cut (PhNegotiation *self, const PhFormatInfo *format_info)
{
  if (!ph_format_info_is_cut (format_info))
    return;
  gst_element_post_message (self->v4l2object->element,
      ph_report_new_warning (self->v4l2object->element,
          _ ("%s gives %ux%u, which is cut to the size that the pipeline asks for. Add videoscale "
             "to keep the whole picture."),
          self->v4l2object->device->path, format_info->format.width, format_info->format.height));
}

static void
warn_of_rate (PhNegotiation *self, const GstCaps *caps, PhFraction granted)
{
  int numerator = 0;
  int denominator = 1;

  gst_structure_get_fraction (
      gst_caps_get_structure (caps, 0), "framerate", &numerator, &denominator);
  if (numerator == 0 ||
      ph_rates_are_alike (granted, (PhFraction){ (guint32) numerator, (guint32) denominator }))
    return;
  gst_element_post_message (self->v4l2object->element,
      ph_report_new_warning (self->v4l2object->element,
          _ ("%s gives %.4g fps, though the pipeline asks for %.4g. Timestamps are true; add "
             "videorate if the rate must be exact."),
          self->v4l2object->device->path, (double) granted.numerator / granted.denominator,
          (double) numerator / denominator));
}

/* A peer can list DMA_DRM caps that it then finds it cannot import. */
static gboolean
is_accepted (PhNegotiation *self, GstCaps *caps, const PhFormatInfo *format_info)
{
  return !ph_packaging_is_drm (format_info->packaging) ||
      gst_pad_peer_query_accept_caps (GST_BASE_SRC_PAD (self->v4l2object->element), caps);
}

/* Returns FALSE if no other mode is worth trying. */
static gboolean
attempt (PhNegotiation *self, const PhMode *mode, GstCaps *peer, PhFormatInfo *format_info,
    Outcome *outcome)
{
  const GstStructure *wish =
      mode->wish < 0 ? NULL : gst_caps_get_structure (peer, (guint) mode->wish);
  g_autoptr (GError) error = NULL;

  GST_DEBUG_OBJECT (self->v4l2object->element, "trying %s at %ux%u and %u/%u",
      ph_fourcc_name (mode->fourcc).text, mode->size.width, mode->size.height, mode->rate.numerator,
      mode->rate.denominator);
  PhMode granted = *mode;
  gboolean is_set_up =
      !self->v4l2object->chain || ph_source_graph_set_up (self->v4l2object, &granted, &error);
  gboolean has_chosen_area = is_set_up && emit_prepare_format (self, mode);

  if (!is_set_up ||
      !ph_mode_apply (self->v4l2object->device, &granted, wish, format_info, &error)) {
    gboolean may_go_on = error->code == PH_ERROR_SETTINGS;

    if (!may_go_on)
      g_clear_error (&outcome->first_error);
    if (!outcome->first_error)
      outcome->first_error = g_steal_pointer (&error);
    return may_go_on;
  }
  if (!has_chosen_area)
    ph_area_reset (self->v4l2object->device);

  g_autoptr (GstCaps) answer = describe (self, format_info);
  outcome->replaced_format = format_info->format.fourcc != mode->fourcc;
  if (!outcome->replaced_format)
    outcome->agreed = mode == outcome->compromise
        ? compromise (self, answer, mode, peer, format_info)
        : agree (answer, peer);
  if (outcome->agreed && !is_accepted (self, outcome->agreed, format_info)) {
    gst_clear_caps (&outcome->agreed);
  } else if (!outcome->agreed && !outcome->replaced_format && !outcome->compromise) {
    g_autoptr (GstCaps) caps = compromise (self, answer, mode, peer, format_info);

    outcome->compromise = caps ? mode : NULL;
  }
  if (outcome->agreed)
    self->agreed_mode = *mode;
  if (!outcome->first_answer)
    outcome->first_answer = g_steal_pointer (&answer);
  return !outcome->agreed;
}

static void
attempt_in_turn (PhNegotiation *self, const GArray *modes, GstCaps *peer, PhFormatInfo *format_info,
    Outcome *outcome)
{
  g_autoptr (GHashTable) replaced = g_hash_table_new (NULL, NULL);
  guint attempts = 0;

  for (guint i = 0; i < modes->len && attempts < PH_MAX_ATTEMPTS; i++) {
    const PhMode *mode = &g_array_index (modes, PhMode, i);

    if (g_hash_table_contains (replaced, GUINT_TO_POINTER (mode->fourcc)))
      continue;
    attempts++;
    outcome->replaced_format = FALSE;
    if (!attempt (self, mode, peer, format_info, outcome))
      return;
    if (outcome->replaced_format)
      g_hash_table_add (replaced, GUINT_TO_POINTER (mode->fourcc));
  }
  /* No mode gives exactly what it should. */
  if (outcome->compromise)
    attempt (self, outcome->compromise, peer, format_info, outcome);
}

/* To a reader with no wish, a virtual camera gives its producer's format, and lists no other. */
static void
return_to_producers_format (PhDevice *device, PhFormat *format)
{
  *format = (PhFormat){ .n_memories = 1 };
  ph_format_set (device, format, NULL);
}

/* Where downstream cannot follow a virtual camera's new format, the driver fits it to the old. */
static void
attempt_former_mode (
    PhNegotiation *self, GstCaps *peer, PhFormatInfo *format_info, Outcome *outcome)
{
  g_autoptr (GArray) modes = g_array_new (FALSE, FALSE, sizeof (PhMode));
  PhMode former = self->agreed_mode;

  former.wish = -1;
  g_array_append_val (modes, former);
  outcome->compromise = NULL;
  attempt_in_turn (self, modes, peer, format_info, outcome);
  outcome->compromise = NULL;
  self->first_choice = former;
}

static void
finish (PhNegotiation *self, GstCaps *caps, const PhFormatInfo *format_info)
{
  GstStructure *structure = gst_caps_get_structure (caps, 0);

  /* Without this jpegdec searches each frame for its end, and holds it until the next one. */
  if (ph_format_info_is_kind (format_info, PH_PIXELS_JPEG) &&
      !gst_structure_has_field (structure, "parsed"))
    gst_structure_set (structure, "parsed", G_TYPE_BOOLEAN, TRUE, NULL);
  /* The kernel's default for this control makes the picture transparent. */
  if (ph_format_info_is_kind (format_info, PH_PIXELS_RAW) &&
      GST_VIDEO_INFO_HAS_ALPHA (&format_info->info))
    ph_control_handler_set_default (self->v4l2object, V4L2_CID_ALPHA_COMPONENT, G_MAXUINT8);
  warn_of_cut (self, format_info);
  warn_of_rate (self, caps, format_info->rate);
}

GstCaps *
ph_negotiation_configure (PhNegotiation *self, GstCaps *peer, gboolean has_streamed,
    PhFormatInfo *format_info, GError **error)
{
  g_autoptr (GError) crop_error = NULL;
  Outcome outcome = { 0 };

  /* First, since without a scaler the crop decides the sizes. */
  if (!apply_crop (self, &crop_error))
    ph_report_warning (self->v4l2object->element, crop_error);
  self->natural_size = find_natural_size (self);

  PhDevice *device = self->v4l2object->device;
  PhFormat producers;
  if (device->is_pinhole)
    return_to_producers_format (device, &producers);

  g_autoptr (GArray) modes = choose_modes (self, peer, error);
  if (!modes)
    return NULL;
  if (modes->len > 0)
    self->first_choice = g_array_index (modes, PhMode, 0);

  PhFormatInfo attempted;
  attempt_in_turn (self, modes, peer, &attempted, &outcome);
  attempted.is_fitted = FALSE;
  if (!outcome.agreed && device->is_pinhole && has_streamed) {
    attempt_former_mode (self, peer, &attempted, &outcome);
    attempted.is_fitted = outcome.agreed && !ph_format_equal (&attempted.format, &producers);
  }
  if (outcome.agreed) {
    /* What a chain is set up for is its first choice from now on. */
    if (self->v4l2object->chain)
      self->first_choice = self->agreed_mode;
    *format_info = attempted;
    finish (self, outcome.agreed, format_info);
  } else if (outcome.first_error) {
    g_propagate_error (error, g_steal_pointer (&outcome.first_error));
  } else {
    PH_V4L2_OBJECT_LOCKED (self->v4l2object);

    ph_explain_mismatch (ph_v4l2_object_get_probe (self->v4l2object), peer, outcome.first_answer,
        self->natural_size, error);
  }
  g_clear_error (&outcome.first_error);
  gst_clear_caps (&outcome.first_answer);
  return outcome.agreed;
}
