/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "metas.h"

#include "pool.h"

#define FRAME_TYPES (V4L2_BUF_FLAG_KEYFRAME | V4L2_BUF_FLAG_PFRAME | V4L2_BUF_FLAG_BFRAME)
#define TIMECODE_USER_FLAGS (V4L2_TC_FLAG_COLORFRAME | V4L2_TC_USERBITS_field)

/* The fields that every frame has, in their order in the structure: numbers, the timestamp,
 * texts, and then three numbers for each plane. */
static const char *const field_names[] = { "index", "type", "memory", "flags", "field", "sequence",
  "planes", "timestamp", "frame-type", "timestamp-type", "timestamp-source", "bytesused", "length",
  "data-offset", "bytesused-1", "length-1", "data-offset-1", "bytesused-2", "length-2",
  "data-offset-2", "bytesused-3", "length-3", "data-offset-3" };

enum { TIMESTAMP_FIELD = 7, FIRST_TEXT_FIELD, FIRST_PLANE_FIELD = 11 };

static const struct {
  guint32 type;
  int rate;
} timecode_types[] = { { V4L2_TC_TYPE_24FPS, 24 }, { V4L2_TC_TYPE_25FPS, 25 },
  { V4L2_TC_TYPE_30FPS, 30 }, { V4L2_TC_TYPE_50FPS, 50 }, { V4L2_TC_TYPE_60FPS, 60 } };

static const GstMetaInfo *frame_meta_info;

/* From 1.26 on a field's name is a string, whose quark would have to be looked up each time. */
#if GST_CHECK_VERSION(1, 26, 0)
typedef const GstIdStr *FieldName;
#define new_field_name(text) new_id_str (text)
#define is_field_name(name, known) ((known) && gst_id_str_is_equal ((name), (known)))
#define map_fields gst_structure_map_in_place_id_str
#define take_field gst_structure_id_str_take_value

static FieldName
new_id_str (const char *text)
{
  GstIdStr *name = gst_id_str_new ();

  gst_id_str_set (name, text);
  return name;
}
#else
typedef GQuark FieldName;
#define new_field_name g_quark_from_static_string
#define is_field_name(name, known) ((name) == (known))
#define map_fields gst_structure_map_in_place
#define take_field gst_structure_id_take_value
#endif

/* With a blank at the end, which matches no field. */
static struct {
  FieldName name;
  GType type;
} fields[G_N_ELEMENTS (field_names) + 1];
static GstCaps *stamp_clocks[PH_STAMP_CLOCK_UNKNOWN + 1];

static GType
field_type (guint position)
{
  if (position == TIMESTAMP_FIELD)
    return G_TYPE_UINT64;
  return position >= FIRST_TEXT_FIELD && position < FIRST_PLANE_FIELD ? G_TYPE_STRING : G_TYPE_UINT;
}

void
ph_metas_register (void)
{
  static const char *const clock_names[] = { "timestamp/x-system-monotonic", "timestamp/x-unix",
    "timestamp/x-v4l2" };
  static const char *no_tags[] = { NULL };

  frame_meta_info = gst_meta_register_custom (PH_FRAME_META_NAME, no_tags, NULL, NULL, NULL);
  for (guint i = 0; i < G_N_ELEMENTS (field_names); i++) {
    fields[i].name = new_field_name (field_names[i]);
    fields[i].type = field_type (i);
  }
  for (guint i = 0; i < G_N_ELEMENTS (stamp_clocks); i++) {
    stamp_clocks[i] = gst_caps_new_empty_simple (clock_names[i]);
    GST_MINI_OBJECT_FLAG_SET (stamp_clocks[i], GST_MINI_OBJECT_FLAG_MAY_BE_LEAKED);
  }
}

typedef union {
  guint number;
  guint64 time;
  const char *text;
} Datum;

typedef struct {
  Datum data[G_N_ELEMENTS (field_names)];
  guint next;
} Values;

/* Stops at the first field that is not the expected one. This runs for each field of each frame,
 * so it spares the setters' own check of the type. */
static gboolean
overwrite_field (FieldName field, GValue *value, gpointer data)
{
  Values *values = data;
  guint position = values->next++;

  if (!is_field_name (field, fields[position].name) ||
      G_VALUE_TYPE (value) != fields[position].type)
    return FALSE;

  if (G_LIKELY (G_VALUE_TYPE (value) == G_TYPE_UINT))
    value->data[0].v_uint = values->data[position].number;
  else if (G_VALUE_TYPE (value) == G_TYPE_UINT64)
    value->data[0].v_uint64 = values->data[position].time;
  else if (value->data[0].v_pointer != values->data[position].text)
    g_value_set_static_string (value, values->data[position].text);
  return TRUE;
}

static const char *
name_frame_type (guint32 flags)
{
  if (flags & V4L2_BUF_FLAG_KEYFRAME)
    return "key";
  if (flags & V4L2_BUF_FLAG_PFRAME)
    return "p";
  return flags & V4L2_BUF_FLAG_BFRAME ? "b" : "unknown";
}

static const char *
name_timestamp_type (guint32 flags)
{
  guint32 type = flags & V4L2_BUF_FLAG_TIMESTAMP_MASK;

  if (type == V4L2_BUF_FLAG_TIMESTAMP_MONOTONIC)
    return "monotonic";
  return type == V4L2_BUF_FLAG_TIMESTAMP_COPY ? "copy" : "unknown";
}

static void
set_timecode_fields (GstStructure *structure, const struct v4l2_timecode *timecode)
{
  guint32 user_bits = 0;

  memcpy (&user_bits, timecode->userbits, sizeof user_bits);
  gst_structure_set (structure, "timecode-type", G_TYPE_UINT, timecode->type, "timecode-flags",
      G_TYPE_UINT, timecode->flags, "timecode-hours", G_TYPE_UINT, timecode->hours,
      "timecode-minutes", G_TYPE_UINT, timecode->minutes, "timecode-seconds", G_TYPE_UINT,
      timecode->seconds, "timecode-frames", G_TYPE_UINT, timecode->frames, "timecode-user-bits",
      G_TYPE_UINT, GUINT32_FROM_LE (user_bits), NULL);
}

GstStructure *
ph_metas_set_frame (GstBuffer *buffer, const PhFrame *frame)
{
  GstCustomMeta *meta = (GstCustomMeta *) gst_buffer_get_meta (buffer, frame_meta_info->api);
  gboolean at_exposure =
      (frame->flags & V4L2_BUF_FLAG_TSTAMP_SRC_MASK) == V4L2_BUF_FLAG_TSTAMP_SRC_SOE;
  Values values = { {
      { frame->index },
      { frame->type },
      { frame->memory },
      { frame->flags },
      { frame->field },
      { frame->sequence },
      { frame->n_planes },
      { .time = (guint64) frame->timestamp },
      { .text = name_frame_type (frame->flags) },
      { .text = name_timestamp_type (frame->flags) },
      { .text = at_exposure ? "start-of-exposure" : "end-of-frame" },
  } };
  guint count = FIRST_PLANE_FIELD;

  for (guint i = 0; i < frame->n_planes; i++) {
    values.data[count++].number = frame->planes[i].used;
    values.data[count++].number = frame->planes[i].length;
    values.data[count++].number = frame->planes[i].offset;
  }
  if (!meta) {
    meta = gst_buffer_add_custom_meta (buffer, PH_FRAME_META_NAME);
    gst_pinhole_pool_keep_meta (buffer, &meta->meta);
  }

  GstStructure *structure = gst_custom_meta_get_structure (meta);
  if (!map_fields (structure, overwrite_field, &values) || values.next != count) {
    gst_structure_remove_all_fields (structure);
    for (values.next = 0; values.next < count;) {
      FieldName field = fields[values.next].name;
      GValue value = G_VALUE_INIT;

      overwrite_field (field, g_value_init (&value, fields[values.next].type), &values);
      take_field (structure, field, &value);
    }
  }
  if (frame->flags & V4L2_BUF_FLAG_TIMECODE)
    set_timecode_fields (structure, &frame->timecode);
  return structure;
}

void
ph_metas_set_stamp (GstBuffer *buffer, const PhFrame *frame, PhStampClock clock)
{
  GstReferenceTimestampMeta *meta = (GstReferenceTimestampMeta *) gst_buffer_get_meta (
      buffer, GST_REFERENCE_TIMESTAMP_META_API_TYPE);

  if (frame->timestamp == 0) {
    if (meta)
      gst_buffer_remove_meta (buffer, &meta->parent);
    return;
  }
  if (!meta) {
    meta = gst_buffer_add_reference_timestamp_meta (
        buffer, stamp_clocks[clock], 0, GST_CLOCK_TIME_NONE);
    gst_pinhole_pool_keep_meta (buffer, &meta->parent);
  }
  if (meta->reference != stamp_clocks[clock])
    gst_caps_replace (&meta->reference, stamp_clocks[clock]);
  meta->timestamp = (GstClockTime) frame->timestamp;
}

static void
add_timecode (GstBuffer *buffer, const PhFrame *frame, const PhFormatInfo *format_info)
{
  const struct v4l2_timecode *raw = &frame->timecode;
  gboolean drops = (raw->flags & V4L2_TC_FLAG_DROPFRAME) != 0;
  GstVideoTimeCode timecode = GST_VIDEO_TIME_CODE_INIT;
  guint rate = 0;

  for (guint i = 0; i < G_N_ELEMENTS (timecode_types); i++) {
    if (timecode_types[i].type == raw->type)
      rate = (guint) timecode_types[i].rate;
  }
  if (rate == 0)
    return;

  gboolean slowed =
      drops || ph_rates_are_alike (format_info->rate, (PhFraction){ rate * 1000, 1001 });
  gboolean interlaced = frame->field == V4L2_FIELD_TOP || frame->field == V4L2_FIELD_BOTTOM;

  gst_video_time_code_init (&timecode, slowed ? rate * 1000 : rate, slowed ? 1001 : 1, NULL,
      (drops ? GST_VIDEO_TIME_CODE_FLAGS_DROP_FRAME : 0) |
          (interlaced ? GST_VIDEO_TIME_CODE_FLAGS_INTERLACED : 0),
      raw->hours, raw->minutes, raw->seconds, raw->frames,
      interlaced ? 1 + (frame->field == V4L2_FIELD_BOTTOM) : 0);
  if (gst_video_time_code_is_valid (&timecode))
    gst_buffer_add_video_time_code_meta (buffer, &timecode);
}

void
ph_metas_set_video (GstBuffer *buffer, const PhFrame *frame, const PhFormatInfo *format_info)
{
  if (frame->flags & V4L2_BUF_FLAG_TIMECODE)
    add_timecode (buffer, frame, format_info);
  if (!format_info->is_image)
    return;

  if (ph_packaging_is_alternate (format_info->packaging)) {
    GST_BUFFER_FLAG_SET (buffer,
        frame->field == V4L2_FIELD_BOTTOM ? GST_VIDEO_BUFFER_FLAG_BOTTOM_FIELD
                                          : GST_VIDEO_BUFFER_FLAG_TOP_FIELD);
    GST_BUFFER_FLAG_SET (buffer, GST_VIDEO_BUFFER_FLAG_INTERLACED);
  } else if (V4L2_FIELD_HAS_BOTH (format_info->format.field)) {
    GST_BUFFER_FLAG_SET (buffer,
        GST_VIDEO_BUFFER_FLAG_INTERLACED |
            (format_info->top_field_first ? GST_VIDEO_BUFFER_FLAG_TFF : 0));
  }
}

static guint
read_number (const GstStructure *original, const char *field)
{
  guint number = 0;

  if (original)
    gst_structure_get_uint (original, field, &number);
  return number;
}

static void
read_timecode (GstBuffer *buffer, const GstStructure *original, PhFrame *frame)
{
  const GstVideoTimeCodeMeta *meta = gst_buffer_get_video_time_code_meta (buffer);

  if (!meta || meta->tc.config.fps_d == 0)
    return;

  const GstVideoTimeCode *timecode = &meta->tc;
  guint32 user_bits = GUINT32_TO_LE (read_number (original, "timecode-user-bits"));
  guint rate = (timecode->config.fps_n + timecode->config.fps_d / 2) / timecode->config.fps_d;
  guint type = 0;

  /* V4L2 has five rates. Another takes the next one up, whose frame numbers include its own. */
  while (type < G_N_ELEMENTS (timecode_types) && (guint) timecode_types[type].rate < rate)
    type++;
  if (type == G_N_ELEMENTS (timecode_types))
    return;

  frame->flags |= V4L2_BUF_FLAG_TIMECODE;
  frame->timecode = (struct v4l2_timecode){
    .type = timecode_types[type].type,
    .flags = (read_number (original, "timecode-flags") & TIMECODE_USER_FLAGS) |
        (timecode->config.flags & GST_VIDEO_TIME_CODE_FLAGS_DROP_FRAME ? V4L2_TC_FLAG_DROPFRAME
                                                                       : 0),
    .frames = (__u8) timecode->frames,
    .seconds = (__u8) timecode->seconds,
    .minutes = (__u8) timecode->minutes,
    .hours = (__u8) timecode->hours,
  };
  memcpy (frame->timecode.userbits, &user_bits, sizeof user_bits);
}

/* PinholeFrameMeta outlives an encoder or decoder, so the buffer's own flag has the last word. */
static guint32
read_frame_type (GstBuffer *buffer, const PhFormatInfo *format_info, guint32 original_flags)
{
  gboolean delta = GST_BUFFER_FLAG_IS_SET (buffer, GST_BUFFER_FLAG_DELTA_UNIT);

  if (!format_info->pixels || format_info->is_image)
    return original_flags & (delta || !format_info->pixels ? FRAME_TYPES : V4L2_BUF_FLAG_KEYFRAME);
  if (!delta)
    return V4L2_BUF_FLAG_KEYFRAME;
  return original_flags & V4L2_BUF_FLAG_BFRAME ? V4L2_BUF_FLAG_BFRAME : V4L2_BUF_FLAG_PFRAME;
}

void
ph_metas_read (GstBuffer *buffer, const PhFormatInfo *format_info, PhFrame *frame)
{
  GstCustomMeta *meta = (GstCustomMeta *) gst_buffer_get_meta (buffer, frame_meta_info->api);
  const GstStructure *original = meta ? gst_custom_meta_get_structure (meta) : NULL;
  guint32 original_flags = read_number (original, "flags");
  const GstReferenceTimestampMeta *stamp =
      gst_buffer_get_reference_timestamp_meta (buffer, stamp_clocks[PH_STAMP_CLOCK_MONOTONIC]);

  frame->flags = read_frame_type (buffer, format_info, original_flags);
  if (GST_BUFFER_FLAG_IS_SET (buffer, GST_BUFFER_FLAG_CORRUPTED))
    frame->flags |= V4L2_BUF_FLAG_ERROR;
  if (stamp && stamp->timestamp <= G_MAXINT64) {
    frame->timestamp = (gint64) stamp->timestamp;
    frame->flags |= original_flags & V4L2_BUF_FLAG_TSTAMP_SRC_MASK;
  }

  frame->field = format_info->format.field;
  if (frame->field == V4L2_FIELD_ALTERNATE)
    frame->field = GST_VIDEO_BUFFER_IS_BOTTOM_FIELD (buffer) ? V4L2_FIELD_BOTTOM : V4L2_FIELD_TOP;
  read_timecode (buffer, original, frame);
}
