/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "negotiation.h"

#include "element/properties.h"
#include "sys/queue.h"

#include <glib/gi18n-lib.h>

#define SDR_SAMPLING_TUNER 0

static GstPadDirection
get_direction (const PhV4l2Object *v4l2object)
{
  return v4l2object->job & PH_JOB_DATA_CAPTURE ? GST_PAD_SRC : GST_PAD_SINK;
}

GParamSpec *
ph_data_new_type_property (void)
{
  static const GEnumValue values[] = {
    { PH_DATA_AUTO, "Whichever the device has and the caps ask for", "auto" },
    { PH_DATA_META, "Metadata", "meta" },
    { PH_DATA_VBI, "Samples of the vertical blanking interval", "vbi" },
    { PH_DATA_SLICED_VBI, "Teletext, captions, VPS and WSS, decoded by the device", "sliced-vbi" },
    { PH_DATA_SDR, "Samples of a software-defined radio", "sdr" },
    { 0 },
  };
  static GType type;

  return g_param_spec_enum ("type", "Type", "The kind of buffers, and of device to look for",
      ph_enum_register_once (&type, "GstPinholeDataType", values), PH_DATA_AUTO, PH_SET_IN_NULL);
}

void
ph_data_set_type (PhV4l2Object *v4l2object, const GValue *value)
{
  PH_V4L2_OBJECT_LOCKED (v4l2object);

  v4l2object->job = ph_data_type_get_job (g_value_get_enum (value), get_direction (v4l2object));
}

void
ph_data_get_type (PhV4l2Object *v4l2object, GValue *value)
{
  PH_V4L2_OBJECT_LOCKED (v4l2object);

  for (PhDataType type = 0; type < PH_N_DATA_TYPES; type++) {
    if (ph_data_type_get_job (type, get_direction (v4l2object)) == v4l2object->job)
      g_value_set_enum (value, (int) type);
  }
}

/* A VBI node has two buffer types. This asks about one while the other may be streaming. */
static gboolean
view_as (const PhV4l2Object *v4l2object, PhDataType type, PhDevice *view)
{
  *view = *v4l2object->device;
  return ph_device_take_job (
      view, v4l2object->job & ph_data_type_get_job (type, get_direction (v4l2object)));
}

static PhFraction
get_frame_rate (PhDevice *device)
{
  v4l2_std_id standard = ph_standard_get (device);

  if (standard & V4L2_STD_525_60)
    return (PhFraction){ 30000, 1001 };
  return (PhFraction){ standard ? 25 : 0, 1 };
}

static gboolean
add_offers (PhV4l2Object *v4l2object, PhDevice *view, GArray *offers, GError **error)
{
  PhDataFormat offer = { 0 };

  if (!ph_format_get (view, &offer.format, error))
    return FALSE;

  PhDataType type = ph_data_format_get_type (&offer);
  if (type == PH_DATA_VBI || type == PH_DATA_SLICED_VBI) {
    offer.frame_rate = get_frame_rate (view);
    g_array_append_val (offers, offer);
    return TRUE;
  }

  g_autoptr (GArray) listed = ph_enumerate_formats (view, v4l2object->mbus_code, error);
  for (guint i = 0; listed && i < listed->len; i++) {
    const PhListedFormat *entry = &g_array_index (listed, PhListedFormat, i);

    offer.format.fourcc = entry->fourcc;
    offer.is_line_based = (entry->flags & V4L2_FMT_FLAG_META_LINE_BASED) != 0;
    g_array_append_val (offers, offer);
  }
  return listed != NULL;
}

/* Backwards, so that the device's own slicer comes before ours. */
static void
add_caption_offers (GArray *offers)
{
  for (guint i = offers->len; i-- > 0;) {
    PhDataFormat offer = g_array_index (offers, PhDataFormat, i);

    if ((ph_data_format_get_type (&offer) != PH_DATA_SLICED_VBI &&
            offer.format.type != V4L2_BUF_TYPE_VBI_CAPTURE) ||
        offer.frame_rate.numerator == 25)
      continue;
    for (offer.captions = PH_CAPTIONS_S334; offer.captions <= PH_CAPTIONS_RAW; offer.captions++)
      g_array_append_val (offers, offer);
  }
}

/* Of PhDataFormat, never empty. */
static GArray *
list_offers (PhV4l2Object *v4l2object, GError **error)
{
  g_autoptr (GArray) offers = g_array_new (FALSE, FALSE, sizeof (PhDataFormat));
  PhDevice view;

  for (PhDataType type = PH_DATA_META; type < PH_N_DATA_TYPES; type++) {
    g_autoptr (GError) refusal = NULL;

    if (view_as (v4l2object, type, &view) && !add_offers (v4l2object, &view, offers, &refusal) &&
        ph_error_get_errno (refusal) != EINVAL) {
      g_propagate_error (error, g_steal_pointer (&refusal));
      return NULL;
    }
  }
  add_caption_offers (offers);
  if (offers->len > 0)
    return g_steal_pointer (&offers);

  ph_fail (error, PH_ERROR_SETTINGS,
      get_direction (v4l2object) == GST_PAD_SRC
          ? _ ("%s has no format for %s as it is set now. Try another “input” or “mbus-code”.")
          : _ ("%s has no format for %s as it is set now. Try another “output” or “mbus-code”."),
      v4l2object->device->path, ph_job_name (v4l2object->job & v4l2object->device->capabilities));
  return NULL;
}

/* Raw VBI means nothing without its sampling, and only a try tells what else the device can do. */
static GstStructure *
name_offer (PhV4l2Object *v4l2object, PhDataFormat offer, const GstCaps *filter)
{
  g_autoptr (GstStructure) name = ph_data_format_name (&offer);
  PhDataFormat tried = offer;
  PhDevice view;

  if (ph_data_format_get_type (&offer) != PH_DATA_VBI || offer.captions != PH_CAPTIONS_NONE)
    return g_steal_pointer (&name);

  for (guint i = 0; filter && i < gst_caps_get_size (filter); i++) {
    if (!gst_structure_can_intersect (name, gst_caps_get_structure (filter, i)))
      continue;
    ph_data_format_adopt (&tried, gst_caps_get_structure (filter, i));
    if (view_as (v4l2object, PH_DATA_VBI, &view) && ph_format_try (&view, &tried.format, NULL))
      return ph_data_format_describe (&tried);
  }
  return ph_data_format_describe (&offer);
}

static GstCaps *
name_offers (PhV4l2Object *v4l2object, const GArray *offers, const GstCaps *filter)
{
  GstCaps *caps = gst_caps_new_empty ();

  for (guint i = 0; i < offers->len; i++)
    caps = gst_caps_merge_structure (
        caps, name_offer (v4l2object, g_array_index (offers, PhDataFormat, i), filter));
  return caps;
}

GstCaps *
ph_data_query_caps (PhV4l2Object *v4l2object, GstPad *pad, GstCaps *filter)
{
  PH_V4L2_OBJECT_LOCKED (v4l2object);
  g_autoptr (GArray) offers = v4l2object->device ? list_offers (v4l2object, NULL) : NULL;

  /* A failure is reported when the format is set, where it can be explained. */
  if (!offers)
    return ph_pad_filter_template (pad, filter);

  g_autoptr (GstCaps) caps = name_offers (v4l2object, offers, filter);
  return filter ? gst_caps_intersect_full (filter, caps, GST_CAPS_INTERSECT_FIRST)
                : g_steal_pointer (&caps);
}

static void
read_tuners (PhDevice *device, PhDataFormat *data)
{
  data->sample_rate = ph_tuner_get (device, SDR_SAMPLING_TUNER);
  data->frequency = ph_frequency_get (device);
}

/* The "frequency" property outweighs the caps. */
static gboolean
tune (PhV4l2Object *v4l2object, const PhDataFormat *present, PhDataFormat *data, GError **error)
{
  PhDevice *device = v4l2object->device;

  if (present->sample_rate != 0 && data->sample_rate != present->sample_rate &&
      !ph_tuner_set (device, SDR_SAMPLING_TUNER, data->sample_rate, error))
    return FALSE;
  if (present->frequency != 0 && data->frequency != present->frequency &&
      v4l2object->frequency == 0 && !ph_frequency_set (device, data->frequency, error))
    return FALSE;
  read_tuners (device, data);
  return TRUE;
}

static gboolean
apply (PhV4l2Object *v4l2object, PhDataFormat *data, const GstStructure *wish, GError **error)
{
  PhDevice *device = v4l2object->device;
  PhDataType type = ph_data_format_get_type (data);

  /* The probe also tells a driver with one queue for both kinds of VBI what read() should give. */
  ph_device_take_job (device, ph_data_type_get_job (type, get_direction (v4l2object)));
  if (!ph_queue_probe (device, &v4l2object->queue_capabilities, error))
    return FALSE;
  if (type == PH_DATA_SDR)
    read_tuners (device, data);

  PhDataFormat present = *data;
  ph_data_format_adopt (data, wish);
  return ph_format_set (device, &data->format, error) &&
      (type != PH_DATA_SDR || tune (v4l2object, &present, data, error));
}

/* Returns what the device and the peer have in common, fixed; or NULL. */
static GstCaps *
agree (const PhV4l2Object *v4l2object, const PhDataFormat *data, const GstStructure *wish)
{
  g_autoptr (GstStructure) answer = ph_data_format_describe (data);

  if (data->captions != PH_CAPTIONS_NONE ? !ph_captions_are_carried (&data->format)
                                         : ph_data_format_get_type (data) == PH_DATA_SLICED_VBI &&
              data->format.sliced.service_set == 0)
    return NULL;

  /* To an output these only say where the data came from. */
  if (get_direction (v4l2object) == GST_PAD_SINK) {
    gst_structure_remove_field (answer, "framerate");
    if (v4l2object->frequency != 0 || data->frequency == 0)
      gst_structure_remove_field (answer, "frequency");
  }

  GstStructure *common = gst_structure_intersect (answer, wish);
  return common ? gst_caps_fixate (gst_caps_new_full (common, NULL)) : NULL;
}

static void
explain_mismatch (
    PhV4l2Object *v4l2object, const GstCaps *peer, const GstCaps *offered, GError **error)
{
  g_autofree char *wanted = gst_caps_to_string (peer);
  g_autoptr (GString) list = g_string_new (NULL);
  gboolean wants_captions = g_str_has_prefix (wanted, "closedcaption/") &&
      !(v4l2object->device->capabilities & (V4L2_CAP_META_CAPTURE | V4L2_CAP_META_OUTPUT));

  for (guint i = 0; i < gst_caps_get_size (offered); i++) {
    g_autofree char *text = gst_structure_to_string (gst_caps_get_structure (offered, i));

    g_string_append_printf (list, "\n  %.*s", (int) strlen (text) - 1, text);
  }
  ph_fail (error, PH_ERROR_NO_MATCH,
      wants_captions ? _ ("%s cannot do %s. Captions need line 21 of a 525-line “norm”, such as "
                          "NTSC. It can do these:%s")
                     : _ ("%s cannot do %s. Use one of these:%s"),
      v4l2object->device->path, wanted, list->str);
}

GstCaps *
ph_data_configure (PhV4l2Object *v4l2object, GstCaps *peer, PhDataFormat *data,
    PhFormatInfo *format_info, GError **error)
{
  PH_V4L2_OBJECT_LOCKED (v4l2object);
  g_autoptr (GArray) offers = list_offers (v4l2object, error);

  if (!offers)
    return NULL;

  g_autoptr (GstCaps) offered = name_offers (v4l2object, offers, NULL);
  g_autoptr (GstCaps) answers = gst_caps_new_empty ();
  const GstCaps *wishes = gst_caps_is_any (peer) ? offered : peer;

  for (guint i = 0; i < gst_caps_get_size (wishes) * offers->len; i++) {
    const GstStructure *wish = gst_caps_get_structure (wishes, i / offers->len);
    PhDataFormat attempt = g_array_index (offers, PhDataFormat, i % offers->len);
    g_autoptr (GstStructure) name = ph_data_format_name (&attempt);

    if (!gst_structure_can_intersect (name, wish))
      continue;
    if (!apply (v4l2object, &attempt, wish, error))
      return NULL;

    g_autoptr (GstCaps) agreed = agree (v4l2object, &attempt, wish);
    if (!agreed) {
      if (attempt.captions == PH_CAPTIONS_NONE)
        answers = gst_caps_merge_structure (answers, ph_data_format_describe (&attempt));
      continue;
    }
    if (!ph_format_info_init_opaque (format_info, v4l2object->device, &attempt.format, error))
      return NULL;
    format_info->rate = ph_data_format_get_rate (&attempt);
    *data = attempt;
    return g_steal_pointer (&agreed);
  }

  answers = gst_caps_merge (answers, g_steal_pointer (&offered));
  explain_mismatch (v4l2object, peer, answers, error);
  return NULL;
}
