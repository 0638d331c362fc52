/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "format.h"

#include "sys/text.h"

#define CAPTION_MEDIA_TYPE "closedcaption/x-cea-608"
#define ALL_SERVICES (V4L2_SLICED_VBI_525 | V4L2_SLICED_VBI_625)

static const struct {
  const char *media_type;
  guint32 capture_job;
  guint32 output_job;
  enum v4l2_buf_type capture;
  enum v4l2_buf_type output;
} types[PH_N_DATA_TYPES] = {
#define TYPE(name, media_type)                                                                     \
  [PH_DATA_##name] = { media_type, V4L2_CAP_##name##_CAPTURE, V4L2_CAP_##name##_OUTPUT,            \
    V4L2_BUF_TYPE_##name##_CAPTURE, V4L2_BUF_TYPE_##name##_OUTPUT }
  [PH_DATA_AUTO] = { NULL, PH_JOB_DATA_CAPTURE, PH_JOB_DATA_OUTPUT },
  TYPE (META, "application/x-v4l2-meta"),
  TYPE (VBI, "application/x-v4l2-vbi"),
  TYPE (SLICED_VBI, "application/x-v4l2-sliced-vbi"),
  TYPE (SDR, "application/x-v4l2-sdr"),
};

static const struct {
  const char *field;
  guint16 bit;
} services[] = {
  { "teletext-b", V4L2_SLICED_TELETEXT_B },
  { "vps", V4L2_SLICED_VPS },
  { "caption-525", V4L2_SLICED_CAPTION_525 },
  { "wss-625", V4L2_SLICED_WSS_625 },
};

static const struct {
  guint32 fourcc;
  guint32 bytes;
} sample_sizes[] = {
  { V4L2_SDR_FMT_CU8, 2 },
  { V4L2_SDR_FMT_CS8, 2 },
  { V4L2_SDR_FMT_RU12LE, 2 },
  { V4L2_SDR_FMT_CU16LE, 4 },
  { V4L2_SDR_FMT_CS14LE, 4 },
  { V4L2_SDR_FMT_PCU16BE, 8 },
  { V4L2_SDR_FMT_PCU18BE, 8 },
  { V4L2_SDR_FMT_PCU20BE, 8 },
};

/* The numbers of struct v4l2_vbi_format. */
static const struct {
  const char *field;
  glong offset;
} sampling[] = {
  { "rate", G_STRUCT_OFFSET (struct v4l2_vbi_format, sampling_rate) },
  { "offset", G_STRUCT_OFFSET (struct v4l2_vbi_format, offset) },
  { "samples-per-line", G_STRUCT_OFFSET (struct v4l2_vbi_format, samples_per_line) },
  { "first-start", G_STRUCT_OFFSET (struct v4l2_vbi_format, start[0]) },
  { "first-count", G_STRUCT_OFFSET (struct v4l2_vbi_format, count[0]) },
  { "second-start", G_STRUCT_OFFSET (struct v4l2_vbi_format, start[1]) },
  { "second-count", G_STRUCT_OFFSET (struct v4l2_vbi_format, count[1]) },
};

guint32
ph_data_type_get_job (PhDataType type, GstPadDirection direction)
{
  return direction == GST_PAD_SRC ? types[type].capture_job : types[type].output_job;
}

PhDataType
ph_data_format_get_type (const PhDataFormat *data)
{
  for (PhDataType type = PH_DATA_META; type < PH_N_DATA_TYPES; type++) {
    if (data->format.type == types[type].capture || data->format.type == types[type].output)
      return type;
  }
  g_return_val_if_reached (PH_DATA_META);
}

GstCaps *
ph_data_caps_template (void)
{
  GstCaps *caps = gst_caps_new_empty ();

  for (PhDataType type = PH_DATA_META; type < PH_N_DATA_TYPES; type++)
    gst_caps_append_structure (caps, gst_structure_new_empty (types[type].media_type));
  gst_caps_append (caps, gst_caps_from_string (CAPTION_MEDIA_TYPE ", format={ s334-1a, raw }"));
  return caps;
}

GstStructure *
ph_data_format_name (const PhDataFormat *data)
{
  PhDataType type = ph_data_format_get_type (data);

  if (data->captions != PH_CAPTIONS_NONE)
    return gst_structure_new (CAPTION_MEDIA_TYPE, "format", G_TYPE_STRING,
        data->captions == PH_CAPTIONS_RAW ? "raw" : "s334-1a", NULL);
  if (type == PH_DATA_SLICED_VBI)
    return gst_structure_new_empty (types[type].media_type);
  return gst_structure_new (types[type].media_type, "fourcc", G_TYPE_STRING,
      ph_fourcc_name (data->format.fourcc).text, NULL);
}

static void
set_number (GstStructure *structure, const char *field, guint64 number)
{
  gst_structure_set (structure, field, G_TYPE_INT, (int) MIN (number, G_MAXINT), NULL);
}

static void
describe_sampling (GstStructure *structure, const struct v4l2_vbi_format *vbi)
{
  for (guint i = 0; i < G_N_ELEMENTS (sampling); i++)
    set_number (structure, sampling[i].field, G_STRUCT_MEMBER (guint32, vbi, sampling[i].offset));
  gst_structure_set (structure, "interlaced", G_TYPE_BOOLEAN,
      (vbi->flags & V4L2_VBI_INTERLACED) != 0, "synchronous", G_TYPE_BOOLEAN,
      !(vbi->flags & V4L2_VBI_UNSYNC), NULL);
}

GstStructure *
ph_data_format_describe (const PhDataFormat *data)
{
  const PhFormat *format = &data->format;
  PhDataType type = ph_data_format_get_type (data);
  GstStructure *structure = ph_data_format_name (data);

  if (data->frame_rate.numerator != 0)
    gst_structure_set (structure, "framerate", GST_TYPE_FRACTION, data->frame_rate.numerator,
        data->frame_rate.denominator, NULL);
  if (data->captions != PH_CAPTIONS_NONE)
    return structure;

  if (data->is_line_based) {
    set_number (structure, "width", format->width);
    set_number (structure, "height", format->height);
    set_number (structure, "stride", format->memories[0].stride);
  }
  if (type == PH_DATA_VBI)
    describe_sampling (structure, &format->vbi);
  for (guint i = 0; type == PH_DATA_SLICED_VBI && i < G_N_ELEMENTS (services); i++)
    gst_structure_set (structure, services[i].field, G_TYPE_BOOLEAN,
        (format->sliced.service_set & services[i].bit) != 0, NULL);
  if (data->sample_rate != 0)
    set_number (structure, "rate", data->sample_rate);
  if (data->frequency != 0)
    gst_structure_set (structure, "frequency", G_TYPE_UINT64, data->frequency, NULL);
  return structure;
}

static guint32
choose_number (GstStructure *wish, const char *field, guint64 present)
{
  int number = (int) MIN (present, G_MAXINT);

  if (gst_structure_has_field (wish, field)) {
    gst_structure_fixate_field_nearest_int (wish, field, number);
    gst_structure_get_int (wish, field, &number);
  }
  return (guint32) MAX (number, 0);
}

static void
adopt_lines (PhFormat *format, GstStructure *wish)
{
  format->width = choose_number (wish, "width", format->width);
  format->height = choose_number (wish, "height", format->height);
  /* The old stride and size were for the old lines. */
  format->memories[0] = (PhMemoryFormat){ choose_number (wish, "stride", 0), 0 };
}

static void
adopt_sampling (struct v4l2_vbi_format *vbi, GstStructure *wish)
{
  for (guint i = 0; i < G_N_ELEMENTS (sampling); i++) {
    guint32 *number = G_STRUCT_MEMBER_P (vbi, sampling[i].offset);

    *number = choose_number (wish, sampling[i].field, *number);
  }
  /* These are the driver's to set. */
  vbi->flags = 0;
}

/* Services compete for lines, so those that are asked for by name go alone. */
static guint16
choose_services (const GstStructure *wish)
{
  guint16 wanted = 0;
  guint16 unwanted = 0;

  for (guint i = 0; i < G_N_ELEMENTS (services); i++) {
    gboolean is_wanted = FALSE;

    if (gst_structure_get_boolean (wish, services[i].field, &is_wanted))
      *(is_wanted ? &wanted : &unwanted) |= services[i].bit;
  }
  return wanted ? wanted : ALL_SERVICES & ~unwanted;
}

void
ph_data_format_adopt (PhDataFormat *data, const GstStructure *wish)
{
  g_autoptr (GstStructure) choices = gst_structure_copy (wish);
  PhDataType type = ph_data_format_get_type (data);
  PhFormat *format = &data->format;

  if (type == PH_DATA_SLICED_VBI) {
    format->sliced = (struct v4l2_sliced_vbi_format){
      data->captions != PH_CAPTIONS_NONE ? V4L2_SLICED_CAPTION_525 : choose_services (wish),
    };
  } else if (type == PH_DATA_VBI) {
    adopt_sampling (&format->vbi, choices);
  } else if (type == PH_DATA_SDR) {
    data->sample_rate = choose_number (choices, "rate", data->sample_rate);
    gst_structure_get_uint64 (wish, "frequency", &data->frequency);
  } else if (data->is_line_based) {
    adopt_lines (format, choices);
  }
}

PhFraction
ph_data_format_get_rate (const PhDataFormat *data)
{
  if (data->frame_rate.numerator != 0)
    return data->frame_rate;

  for (guint i = 0; i < G_N_ELEMENTS (sample_sizes); i++) {
    if (sample_sizes[i].fourcc == data->format.fourcc)
      return ph_rate_from_interval ((struct v4l2_fract){
          data->format.memories[0].size / sample_sizes[i].bytes,
          (guint32) MIN (data->sample_rate, G_MAXINT),
      });
  }
  return (PhFraction){ 0, 1 };
}
