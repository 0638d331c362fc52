/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A pipeline or program for v4l2src and v4l2sink works after changing the element's name. */
#include "fixture.h"

static void
compare_enums (GParamSpec *theirs, GParamSpec *ours)
{
  const GEnumClass *values = G_PARAM_SPEC_ENUM (theirs)->enum_class;

  for (guint i = 0; i < values->n_values; i++) {
    const GEnumValue *same = g_enum_get_value_by_nick (
        G_PARAM_SPEC_ENUM (ours)->enum_class, values->values[i].value_nick);

    g_assert_nonnull (same);
    g_assert_cmpint (same->value, ==, values->values[i].value);
  }
}

static void
compare_flags (GParamSpec *theirs, GParamSpec *ours)
{
  const GFlagsClass *values = G_PARAM_SPEC_FLAGS (theirs)->flags_class;

  for (guint i = 0; i < values->n_values; i++) {
    const GFlagsValue *same = g_flags_get_value_by_nick (
        G_PARAM_SPEC_FLAGS (ours)->flags_class, values->values[i].value_nick);

    g_assert_nonnull (same);
    g_assert_cmpuint (same->value, ==, values->values[i].value);
  }
}

static char *
read_as_text (GstElement *element, const char *name)
{
  GValue value = G_VALUE_INIT;

  g_object_get_property (G_OBJECT (element), name, &value);
  gboolean is_null = g_value_fits_pointer (&value) && !g_value_peek_pointer (&value);
  char *text = is_null               ? g_strdup ("NULL")
      : G_VALUE_HOLDS_ENUM (&value)  ? g_strdup_printf ("%d", g_value_get_enum (&value))
      : G_VALUE_HOLDS_FLAGS (&value) ? g_strdup_printf ("%u", g_value_get_flags (&value))
                                     : g_strdup_value_contents (&value);
  g_value_unset (&value);
  return text;
}

static void
compare_property (GstElement *their_element, GstElement *our_element, GParamSpec *theirs)
{
  /* The default device is "auto" on purpose, and the others are never equal. */
  static const char *const differing[] = { "device", "name", "stats", NULL };
  GParamSpec *ours = g_object_class_find_property (G_OBJECT_GET_CLASS (our_element), theirs->name);
  GParamFlags access = G_PARAM_READWRITE | GST_PARAM_CONTROLLABLE;

  if (!ours)
    g_error ("%s has no property %s", G_OBJECT_TYPE_NAME (our_element), theirs->name);
  g_assert_cmphex (ours->flags & theirs->flags & access, ==, theirs->flags & access);

  if (G_IS_PARAM_SPEC_ENUM (theirs))
    compare_enums (theirs, ours);
  else if (G_IS_PARAM_SPEC_FLAGS (theirs))
    compare_flags (theirs, ours);
  else
    g_assert_cmpstr (g_type_name (ours->value_type), ==, g_type_name (theirs->value_type));

  if (G_IS_PARAM_SPEC_INT (theirs)) {
    g_assert_cmpint (G_PARAM_SPEC_INT (ours)->minimum, <=, G_PARAM_SPEC_INT (theirs)->minimum);
    g_assert_cmpint (G_PARAM_SPEC_INT (ours)->maximum, >=, G_PARAM_SPEC_INT (theirs)->maximum);
  } else if (G_IS_PARAM_SPEC_UINT (theirs)) {
    g_assert_cmpuint (G_PARAM_SPEC_UINT (ours)->maximum, >=, G_PARAM_SPEC_UINT (theirs)->maximum);
  }
  if (g_strv_contains (differing, theirs->name))
    return;

  g_autofree char *their_value = read_as_text (their_element, theirs->name);
  g_autofree char *our_value = read_as_text (our_element, theirs->name);
  if (!g_str_equal (our_value, their_value))
    g_error ("%s starts as %s, not %s", theirs->name, our_value, their_value);
}

static void
test_properties (gconstpointer role)
{
  g_autofree char *their_name = g_strconcat ("v4l2", role, NULL);
  g_autofree char *our_name = g_strconcat ("pinhole", role, NULL);
  g_autoptr (GstElement) theirs = gst_object_ref_sink (gst_element_factory_make (their_name, NULL));
  g_autoptr (GstElement) ours = gst_object_ref_sink (gst_element_factory_make (our_name, NULL));
  guint count = 0;
  g_autofree GParamSpec **properties =
      g_object_class_list_properties (G_OBJECT_GET_CLASS (theirs), &count);

  g_assert_cmpuint (count, >, 20);
  for (guint i = 0; i < count; i++)
    compare_property (theirs, ours, properties[i]);
  g_assert_cmpuint (
      gst_plugin_feature_get_rank (GST_PLUGIN_FEATURE (gst_element_get_factory (ours))), ==,
      GST_RANK_NONE);
}

static GstSample *
run_ours (const char *rest)
{
  g_autoptr (Harness) harness = harness_start ("pinholesrc num-buffers=1 %s ! " HARNESS_OUT, rest);

  return harness_pull (harness);
}

/* In a process of its own, as v4l2src 1.22 leaks. */
static GstSample *
run_theirs (const char *rest)
{
  g_autofree char *text =
      rig_output ("gst-launch-1.0 -v v4l2src num-buffers=1 %s ! filesink location=/run/frame | "
                  "sed -n 's/.*filesink0.GstPad:sink: caps = //p'",
          rest);
  g_autoptr (GstCaps) caps = gst_caps_from_string (g_strchomp (text));
  char *bytes = NULL;
  gsize size = 0;

  g_assert_true (g_file_get_contents ("/run/frame", &bytes, &size, NULL));
  g_autoptr (GstBuffer) buffer = gst_buffer_new_wrapped (bytes, size);
  return gst_sample_new (buffer, caps, NULL, NULL);
}

static void
test_everyday_pipelines (void)
{
  static const char *const pipelines[] = {
    "device=" VIVID " ! video/x-raw,format=YUY2,width=320,height=180,framerate=30/1",
    "io-mode=2 do-timestamp=true ! video/x-raw,format=NV12,width=320,height=180,framerate=15/1 ! "
    "queue ! "
    "videoconvert ! videoscale ! video/x-raw,format=RGB,width=64,height=36",
    "extra-controls=c,brightness=90,horizontal_flip=1 ! "
    "video/x-raw,format=I420,width=320,height=180,"
    "framerate=30/1 ! jpegenc",
    "pixel-aspect-ratio=4/3 ! video/x-raw,format=UYVY,width=320,height=180,framerate=30/1",
    "! video/x-bayer,format=bggr,width=320,height=180,framerate=30/1",
  };
  static const char *const fields[] = { "format", "width", "height", "framerate",
    "pixel-aspect-ratio" };

  for (guint i = 0; i < G_N_ELEMENTS (pipelines); i++) {
    g_autoptr (GstSample) ours = run_ours (pipelines[i]);
    g_autoptr (GstSample) theirs = run_theirs (pipelines[i]);
    g_autoptr (GBytes) our_bytes = harness_bytes (gst_sample_get_buffer (ours));
    g_autoptr (GBytes) their_bytes = harness_bytes (gst_sample_get_buffer (theirs));

    g_assert_true (g_bytes_equal (our_bytes, their_bytes));
    for (guint f = 0; f < G_N_ELEMENTS (fields); f++) {
      const GValue *our_value = gst_structure_get_value (
          gst_caps_get_structure (gst_sample_get_caps (ours), 0), fields[f]);
      const GValue *their_value = gst_structure_get_value (
          gst_caps_get_structure (gst_sample_get_caps (theirs), 0), fields[f]);

      if (their_value && gst_value_compare (our_value, their_value) != GST_VALUE_EQUAL)
        g_error ("%s differs in: %s", fields[f], pipelines[i]);
    }
  }
}

#define SINK_PIPELINE                                                                              \
  "videotestsrc num-buffers=4 ! video/x-raw,format=UYVY,width=320,height=240 ! videoconvert ! "    \
  "video/x-raw,format=UYVY ! %s name=sink sync=false device=%s"

static void
test_everyday_sink (void)
{
  struct v4l2_format ours = { .type = V4L2_BUF_TYPE_VIDEO_OUTPUT };
  struct v4l2_format theirs = ours;
  g_autofree char *name = NULL;
  guint flags = 0;

  fixture_add_camera ("Everyday", 10, 0);
  fixture_add_camera ("Theirs", 12, 0);
  g_autoptr (Harness) harness = harness_start (SINK_PIPELINE, "pinholesink", CAMERA_OUTPUT);
  harness_expect (harness, GST_MESSAGE_EOS, NULL);
  /* In a process of its own, as v4l2sink 1.22 leaks its pool and a handle on the device. */
  rig_run ("gst-launch-1.0 " SINK_PIPELINE, "v4l2sink", "/dev/video13");

  g_assert_cmpint (fixture_ioctl (CAMERA_OUTPUT, VIDIOC_G_FMT, &ours), ==, 0);
  g_assert_cmpint (fixture_ioctl ("/dev/video13", VIDIOC_G_FMT, &theirs), ==, 0);
  g_assert_cmphex (ours.fmt.pix.pixelformat, ==, V4L2_PIX_FMT_UYVY);
  /* From the width to the size of the image. */
  g_assert_cmpmem (&ours.fmt.pix, offsetof (struct v4l2_pix_format, colorspace), &theirs.fmt.pix,
      offsetof (struct v4l2_pix_format, colorspace));

  g_object_get (harness->sink, "device-name", &name, "flags", &flags, NULL);
  g_assert_cmpstr (name, ==, "Everyday");
  g_assert_cmphex (flags, ==, V4L2_CAP_VIDEO_OUTPUT);
}

static void
note_prepare_format (GstElement *source, int fd, GstCaps *caps, gpointer calls)
{
  int device_fd = -1;

  g_object_get (source, "device-fd", &device_fd, NULL);
  g_assert_cmpint (fd, ==, device_fd);
  g_assert_cmpuint (shim_count (VIDIOC_S_FMT), ==, 0);
  harness_assert_caps_at (G_STRLOC, caps, HARNESS_SMALL);
  g_atomic_int_inc ((int *) calls);
}

static void
test_prepare_format (void)
{
  int calls = 0;
  g_autoptr (Harness) harness =
      harness_new ("pinholesrc name=src ! " HARNESS_SMALL " ! " HARNESS_OUT);

  g_signal_connect (harness->src, "prepare-format", G_CALLBACK (note_prepare_format), &calls);
  harness_set_state (harness, GST_STATE_PLAYING);
  harness_skip (harness, 1);
  g_assert_cmpint (g_atomic_int_get (&calls), ==, 1);
}

static void
test_aspect_ratio_left_out (void)
{
  g_autoptr (GstSample) sample = run_ours ("force-aspect-ratio=false ! " HARNESS_SMALL);

  g_assert_false (gst_structure_has_field (
      gst_caps_get_structure (gst_sample_get_caps (sample), 0), "pixel-aspect-ratio"));
}

static void
assert_uri_makes (const char *uri, const char *type, const char *device)
{
  g_autoptr (GstElement) element =
      gst_object_ref_sink (gst_element_make_from_uri (GST_URI_SRC, uri, NULL, NULL));
  g_autofree char *found = NULL;

  g_assert_cmpstr (G_OBJECT_TYPE_NAME (element), ==, type);
  g_object_get (element, "device", &found, NULL);
  g_assert_cmpstr (found, ==, device);
}

static void
test_uri (void)
{
  g_autoptr (GstPluginFeature) feature =
      GST_PLUGIN_FEATURE (gst_element_factory_find ("pinholesrc"));

  assert_uri_makes ("v4l2:///dev/video3", "GstV4l2Src", "/dev/video3");
  gst_plugin_feature_set_rank (feature, GST_RANK_PRIMARY + 1);
  assert_uri_makes ("v4l2:///dev/video3", "GstPinholeSrc", "/dev/video3");
  assert_uri_makes ("v4l2://", "GstPinholeSrc", "/dev/video0");
  assert_uri_makes ("v4l2://name:vivid", "GstPinholeSrc", "name:vivid");
  gst_plugin_feature_set_rank (feature, GST_RANK_NONE);
}

int
main (int argc, char **argv)
{
  fixture_init (&argc, &argv);
  fixture_add ("/compatibility/everyday/source", test_everyday_pipelines);
  fixture_add ("/compatibility/everyday/sink", test_everyday_sink);
  fixture_add ("/compatibility/prepare-format", test_prepare_format);
  fixture_add ("/compatibility/aspect-ratio", test_aspect_ratio_left_out);
  fixture_add ("/compatibility/uri", test_uri);
  fixture_add_data ("/compatibility/properties/source", "src", test_properties);
  fixture_add_data ("/compatibility/properties/sink", "sink", test_properties);
  return g_test_run ();
}
