/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "harness.h"

void
harness_init (int *argc, char ***argv)
{
  g_test_init (argc, argv, NULL);
  gst_init (argc, argv);
}

static GstBusSyncReply
keep_message (GstBus *bus, GstMessage *message, gpointer data)
{
  Harness *harness = data;
  G_GNUC_UNUSED g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&harness->lock);

  if (GST_MESSAGE_TYPE (message) & (GST_MESSAGE_STATE_CHANGED | GST_MESSAGE_STREAM_STATUS))
    gst_message_unref (message);
  else
    g_ptr_array_add (harness->messages, message);
  return GST_BUS_DROP;
}

G_GNUC_PRINTF (1, 0)
static Harness *
parse (const char *format, va_list arguments)
{
  g_autofree char *description = g_strdup_vprintf (format, arguments);
  g_autoptr (GError) error = NULL;
  GstElement *parsed =
      gst_parse_launch_full (description, NULL, GST_PARSE_FLAG_FATAL_ERRORS, &error);
  Harness *harness = g_new0 (Harness, 1);

  g_assert_no_error (error);
  if (!GST_IS_PIPELINE (parsed)) {
    GstElement *pipeline = gst_pipeline_new (NULL);

    gst_bin_add (GST_BIN (pipeline), parsed);
    parsed = pipeline;
  }
  harness->pipeline = gst_object_ref_sink (parsed);
  harness->src = gst_bin_get_by_name (GST_BIN (parsed), "src");
  harness->sink = gst_bin_get_by_name (GST_BIN (parsed), "sink");
  harness->out = gst_bin_get_by_name (GST_BIN (parsed), "out");
  harness->messages = g_ptr_array_new_with_free_func ((GDestroyNotify) gst_mini_object_unref);
  g_mutex_init (&harness->lock);

  g_autoptr (GstBus) bus = gst_element_get_bus (parsed);
  gst_bus_set_sync_handler (bus, keep_message, harness, NULL);
  return harness;
}

Harness *
harness_new (const char *format, ...)
{
  va_list arguments;

  va_start (arguments, format);
  Harness *harness = parse (format, arguments);
  va_end (arguments);
  return harness;
}

Harness *
harness_start (const char *format, ...)
{
  va_list arguments;

  va_start (arguments, format);
  Harness *harness = parse (format, arguments);
  va_end (arguments);
  harness_set_state (harness, GST_STATE_PLAYING);
  return harness;
}

static char *
describe (GstMessage *message)
{
  const GstStructure *structure = gst_message_get_structure (message);
  g_autoptr (GError) error = NULL;

  if (!structure || !gst_structure_get (structure, "gerror", G_TYPE_ERROR, &error, NULL))
    return g_strdup (structure ? gst_structure_get_name (structure) : "");

  const char *debug = gst_structure_get_string (structure, "debug");
  return g_strdup_printf ("%s\n%s", error->message, debug ? debug : "");
}

static gboolean
matches (GstMessage *message, GstMessageType type, const char *text)
{
  if (GST_MESSAGE_TYPE (message) != type)
    return FALSE;

  g_autofree char *description = describe (message);
  return !text || strstr (description, text);
}

static GstMessage *
take_message (Harness *harness, GstMessageType type, const char *text)
{
  G_GNUC_UNUSED g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&harness->lock);

  for (guint i = 0; i < harness->messages->len; i++) {
    if (matches (harness->messages->pdata[i], type, text))
      return g_ptr_array_steal_index (harness->messages, i);
  }
  return NULL;
}

static void
check_for_error (Harness *harness)
{
  GstMessage *message =
      harness->expects_error ? NULL : take_message (harness, GST_MESSAGE_ERROR, NULL);

  if (message)
    g_error ("%s posted an error: %s", GST_MESSAGE_SRC_NAME (message), describe (message));
}

void
harness_set_state (Harness *harness, GstState state)
{
  GstStateChangeReturn result = gst_element_set_state (harness->pipeline, state);

  check_for_error (harness);
  g_assert_cmpint (result, !=, GST_STATE_CHANGE_FAILURE);
}

void
harness_free (Harness *harness)
{
  harness_set_state (harness, GST_STATE_NULL);
  g_ptr_array_unref (harness->messages);
  gst_clear_object (&harness->src);
  gst_clear_object (&harness->sink);
  gst_clear_object (&harness->out);
  gst_object_unref (harness->pipeline);
  g_mutex_clear (&harness->lock);
  g_free (harness);
}

typedef struct {
  GstBufferPool *pool;
  guint least;
  guint most;
} Proposal;

static GstPadProbeReturn
propose (GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
  const Proposal *proposal = data;
  GstQuery *query = GST_PAD_PROBE_INFO_QUERY (info);

  if (GST_QUERY_TYPE (query) != GST_QUERY_ALLOCATION)
    return GST_PAD_PROBE_OK;
  gst_query_add_allocation_meta (query, GST_VIDEO_META_API_TYPE, NULL);
  if (proposal->pool)
    gst_query_add_allocation_pool (query, proposal->pool, 0, proposal->least, proposal->most);
  return GST_PAD_PROBE_HANDLED;
}

void
harness_answer_allocation (Harness *harness, GstBufferPool *pool, guint least, guint most)
{
  g_autoptr (GstPad) pad = gst_element_get_static_pad (harness->out, "sink");
  Proposal proposal = { pool, least, most };

  gst_pad_add_probe (pad, GST_PAD_PROBE_TYPE_QUERY_DOWNSTREAM, propose,
      g_memdup2 (&proposal, sizeof proposal), g_free);
}

static GstSample *
try_pull (Harness *harness)
{
  check_for_error (harness);
  if (!harness->out || !GST_IS_APP_SINK (harness->out))
    return NULL;
  return gst_app_sink_try_pull_sample (GST_APP_SINK (harness->out), 50 * GST_MSECOND);
}

GstSample *
harness_pull (Harness *harness)
{
  GstSample *sample = NULL;

  rig_wait_until ((sample = try_pull (harness)) != NULL);
  return sample;
}

GstBuffer *
harness_pull_buffer (Harness *harness)
{
  g_autoptr (GstSample) sample = harness_pull (harness);

  return gst_buffer_ref (gst_sample_get_buffer (sample));
}

void
harness_skip (Harness *harness, guint count)
{
  for (guint i = 0; i < count; i++)
    gst_sample_unref (harness_pull (harness));
}

static gboolean
pull_with_caps (Harness *harness, const GstCaps *wanted, GstSample **sample)
{
  g_clear_pointer (sample, gst_sample_unref);
  *sample = harness_pull (harness);
  return gst_caps_is_subset (gst_sample_get_caps (*sample), wanted);
}

GstSample *
harness_pull_until_caps (Harness *harness, const char *caps)
{
  g_autoptr (GstCaps) wanted = gst_caps_from_string (caps);
  GstSample *sample = NULL;

  rig_wait_until (pull_with_caps (harness, wanted, &sample));
  return sample;
}

static GstMessage *
take_or_pull (Harness *harness, GstMessageType type, const char *text)
{
  GstMessage *message = take_message (harness, type, text);
  GstSample *sample = message ? NULL : try_pull (harness);

  g_clear_pointer (&sample, gst_sample_unref);
  return message;
}

GstMessage *
harness_await (Harness *harness, GstMessageType type, const char *text)
{
  GstMessage *message = NULL;
  gint64 deadline = g_get_monotonic_time () + RIG_PATIENCE_SECONDS * G_TIME_SPAN_SECOND;

  while (!(message = take_or_pull (harness, type, text))) {
    if (g_get_monotonic_time () > deadline)
      g_error ("waited in vain for %s %s", gst_message_type_get_name (type), text ? text : "");
    g_usleep (2000);
  }
  return message;
}

void
harness_expect (Harness *harness, GstMessageType type, const char *text)
{
  gst_message_unref (harness_await (harness, type, text));
}

guint
harness_count_messages (Harness *harness, GstMessageType type, const char *text)
{
  G_GNUC_UNUSED g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&harness->lock);
  guint count = 0;

  for (guint i = 0; i < harness->messages->len; i++)
    count += matches (harness->messages->pdata[i], type, text);
  return count;
}

void
harness_forget_messages (Harness *harness)
{
  check_for_error (harness);

  G_GNUC_UNUSED g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&harness->lock);
  g_ptr_array_set_size (harness->messages, 0);
}

char *
harness_await_error (Harness *harness)
{
  harness->expects_error = TRUE;
  if (GST_STATE_TARGET (harness->pipeline) != GST_STATE_PLAYING)
    gst_element_set_state (harness->pipeline, GST_STATE_PLAYING);

  g_autoptr (GstMessage) message = harness_await (harness, GST_MESSAGE_ERROR, NULL);
  return describe (message);
}

static GstStructure *
get_stats (GstElement *element)
{
  GstStructure *stats = NULL;

  g_object_get (element, "stats", &stats, NULL);
  return stats;
}

guint64
harness_stat (GstElement *element, const char *field)
{
  g_autoptr (GstStructure) stats = get_stats (element);
  guint64 large = 0;
  guint small = 0;

  g_assert_true (gst_structure_get_uint64 (stats, field, &large) ||
      gst_structure_get_uint (stats, field, &small));
  return large + small;
}

guint
harness_count_readers (Harness *harness)
{
  guint readers = 0;

  g_object_get (harness->sink, "readers", &readers, NULL);
  return readers;
}

void
harness_assert_stat_text (GstElement *element, const char *field, const char *expected)
{
  g_autoptr (GstStructure) stats = get_stats (element);

  g_assert_cmpstr (gst_structure_get_string (stats, field), ==, expected);
}

void
harness_assert_caps_at (const char *where, const GstCaps *caps, const char *expected)
{
  g_autoptr (GstCaps) wanted = gst_caps_from_string (expected);

  if (gst_caps_is_empty (caps) || !gst_caps_is_subset (caps, wanted))
    g_error ("%s: %s is not %s", where, gst_caps_to_string (caps), expected);
}

const GstStructure *
harness_frame_meta (GstBuffer *buffer)
{
  GstCustomMeta *meta = gst_buffer_get_custom_meta (buffer, "PinholeFrameMeta");

  g_assert_nonnull (meta);
  return gst_custom_meta_get_structure (meta);
}

guint
harness_frame_number (GstBuffer *buffer, const char *field)
{
  guint number = 0;

  g_assert_true (gst_structure_get_uint (harness_frame_meta (buffer), field, &number));
  return number;
}

GBytes *
harness_bytes (GstBuffer *buffer)
{
  gpointer data = NULL;
  gsize size = 0;

  gst_buffer_extract_dup (buffer, 0, gst_buffer_get_size (buffer), &data, &size);
  return g_bytes_new_take (data, size);
}

GBytes *
harness_pixels (GstSample *sample)
{
  GByteArray *pixels = g_byte_array_new ();
  GstVideoFrame frame;
  GstVideoInfo info;

  g_assert_true (gst_video_info_from_caps (&info, gst_sample_get_caps (sample)));
  g_assert_true (gst_video_frame_map (&frame, &info, gst_sample_get_buffer (sample), GST_MAP_READ));
  for (guint plane = 0; plane < GST_VIDEO_FRAME_N_PLANES (&frame); plane++) {
    int components[GST_VIDEO_MAX_COMPONENTS];

    gst_video_format_info_component (info.finfo, plane, components);
    int row_bytes = GST_VIDEO_FRAME_COMP_WIDTH (&frame, components[0]) *
        GST_VIDEO_FRAME_COMP_PSTRIDE (&frame, components[0]);

    for (gssize row = 0; row < GST_VIDEO_FRAME_COMP_HEIGHT (&frame, components[0]); row++)
      g_byte_array_append (
          pixels, (guint8 *) frame.data[plane] + row * frame.info.stride[plane], (guint) row_bytes);
  }
  gst_video_frame_unmap (&frame);
  return g_byte_array_free_to_bytes (pixels);
}
