/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* pinholedatasink on vivid. */
#include "harness.h"
#include "shim.h"

#define VBI_SINK "pinholedatasink name=sink device=/dev/vbi1 norm=NTSC sync=false"
#define CAPTIONS "closedcaption/x-cea-608,format=s334-1a,framerate=30000/1001"
#define RAW_VBI_BYTES ((gsize) 24 * 1440)

typedef struct v4l2_sliced_vbi_data Packet;

static GAsyncQueue *payloads;

static void
push (Harness *harness, const void *data, gsize size)
{
  g_assert_cmpint (
      gst_app_src_push_buffer (GST_APP_SRC (harness->src), gst_buffer_new_memdup (data, size)), ==,
      GST_FLOW_OK);
}

static int
get_number (GstElement *element, const char *property)
{
  int number = 0;

  g_object_get (element, property, &number, NULL);
  return number;
}

/* vivid takes its metadata output for brightness, contrast, saturation and hue. */
static void
test_meta (void)
{
  static const char *const modes[] = { "dmabuf", "mmap", "userptr", "dmabuf-import", "rw" };
  g_autoptr (Harness) camera = harness_new ("pinholesrc name=src input=0 ! fakesink");

  harness_set_state (camera, GST_STATE_READY);
  for (guint i = 0; i < G_N_ELEMENTS (modes); i++) {
    const gint16 settings[] = { (gint16) (10 + i), (gint16) (20 + i), 30, -40 };
    g_autoptr (Harness) harness =
        harness_start ("appsrc name=src caps=application/x-v4l2-meta,fourcc=VIVD ! "
                       "pinholedatasink name=sink type=meta io-mode=%s sync=false",
            modes[i]);

    /* vivid starts with its second buffer. */
    push (harness, settings, sizeof settings);
    push (harness, settings, sizeof settings);
    rig_wait_until (get_number (camera->src, "contrast") == settings[1]);
    g_assert_cmpint (get_number (camera->src, "brightness"), ==, settings[0]);
    rig_wait_until (get_number (camera->src, "hue") == settings[3]);
    rig_wait_until (harness_stat (harness->sink, "frames") == 2);
    harness_assert_stat_text (harness->sink, "io-mode", modes[i]);
  }
}

/* Whether vivid is to agree to the first field's caption line alone. */
static gboolean lacks_second_field;

static int
record_payload (const ShimCall *call)
{
  const struct v4l2_buffer *buffer = call->argument;
  struct v4l2_format *format = call->argument;

  if (call->request == VIDIOC_QBUF && V4L2_TYPE_IS_OUTPUT (buffer->type))
    g_async_queue_push (
        payloads, g_bytes_new (GSIZE_TO_POINTER (buffer->m.userptr), buffer->bytesused));

  int number = shim_pass (call);
  if (call->request == VIDIOC_S_FMT && lacks_second_field)
    format->fmt.sliced.service_lines[1][21] = 0;
  return number;
}

/* Sends @data twice, up to the end of the stream, and checks what the driver was given. */
static void
assert_reaches_driver (
    const char *caps, const void *data, gsize size, const void *expected, gsize expected_size)
{
  shim_install (record_payload);
  g_autoptr (Harness) harness =
      harness_start ("appsrc name=src caps=%s ! " VBI_SINK " io-mode=userptr", caps);

  push (harness, data, size);
  push (harness, data, size);
  gst_app_src_end_of_stream (GST_APP_SRC (harness->src));
  harness_expect (harness, GST_MESSAGE_EOS, NULL);
  g_assert_cmpuint (harness_stat (harness->sink, "frames"), ==, 2);
  g_assert_cmpint (g_async_queue_length (payloads), ==, 2);

  for (guint i = 0; i < 2; i++) {
    g_autoptr (GBytes) payload = g_async_queue_pop (payloads);

    g_assert_cmpmem (
        g_bytes_get_data (payload, NULL), g_bytes_get_size (payload), expected, expected_size);
  }
  shim_install (NULL);
}

static void
test_raw_vbi (void)
{
  g_autofree guint8 *samples = g_malloc (RAW_VBI_BYTES);

  for (gsize i = 0; i < RAW_VBI_BYTES; i++)
    samples[i] = (guint8) (i % 251);
  assert_reaches_driver ("application/x-v4l2-vbi,rate=25000000,samples-per-line=1440", samples,
      RAW_VBI_BYTES, samples, RAW_VBI_BYTES);
}

static void
test_sliced_vbi (void)
{
  const Packet packets[36] = { { V4L2_SLICED_CAPTION_525, 1, 21, 0, { 0x15, 0x2c } } };

  assert_reaches_driver ("application/x-v4l2-sliced-vbi,caption-525=true", packets,
      sizeof packets[0], packets, sizeof packets);
}

/* The second field first, which the driver must not get. */
static const guint8 captions[] = { 0x0c, 0x15, 0x2c, 0x8c, 0xc8, 0xe9 };

static gboolean
has_looped_back (Harness *reader)
{
  g_autoptr (GstBuffer) buffer = harness_pull_buffer (reader);

  return gst_buffer_memcmp (buffer, 0, captions + 3, 3) == 0 &&
      gst_buffer_memcmp (buffer, 3, captions, 3) == 0;
}

static void
test_captions (void)
{
  const Packet packets[36] = { { V4L2_SLICED_CAPTION_525, 0, 21, 0, { 0xc8, 0xe9 } },
    { V4L2_SLICED_CAPTION_525, 1, 21, 0, { 0x15, 0x2c } } };

  assert_reaches_driver (CAPTIONS, captions, sizeof captions, packets, sizeof packets);

  /* Later versions of vivid loop captions back only beside a video stream. */
  if (rig_kernel_is_at_least (6, 11))
    return;

  g_autoptr (Harness) writer = harness_start ("appsrc name=src caps=" CAPTIONS " ! " VBI_SINK);
  g_autoptr (Harness) reader =
      harness_start ("pinholedatasrc device=/dev/vbi0 input=S-Video norm=NTSC "
                     "extra-controls=c,loop_video=1 ! " CAPTIONS " ! " HARNESS_OUT);

  push (writer, captions, sizeof captions);
  push (writer, captions, sizeof captions);
  rig_wait_until (has_looped_back (reader));
}

static void
test_captions_in_one_field (void)
{
  const Packet packets[36] = { { V4L2_SLICED_CAPTION_525, 0, 21, 0, { 0xc8, 0xe9 } } };

  lacks_second_field = TRUE;
  assert_reaches_driver (CAPTIONS, captions, sizeof captions, packets, sizeof packets);
  lacks_second_field = FALSE;
}

static void
test_errors (void)
{
  static const struct {
    const char *caps;
    gsize size;
    const char *complaint;
  } cases[] = {
    { "application/x-v4l2-vbi", 100, "have 34560 bytes, and this one has 100" },
    { "application/x-v4l2-sliced-vbi", 100, "packets of 64 bytes" },
    { "application/x-v4l2-sliced-vbi", 2368, "have 2304 bytes" },
    { "application/x-v4l2-sliced-vbi,wss-625=true", 64, "wss-625=(boolean)false" },
    { "application/x-v4l2-vbi,rate=27000000", 100, "rate=(int)25000000" },
    { "application/x-v4l2-sdr", 100, "application/x-v4l2-sliced-vbi" },
    { CAPTIONS, 6, "one pair of caption bytes for each field" },
    { CAPTIONS, 9, "one pair of caption bytes for each field" },
  };

  for (guint i = 0; i < G_N_ELEMENTS (cases); i++) {
    g_autoptr (Harness) harness =
        harness_new ("appsrc name=src caps=%s ! " VBI_SINK, cases[i].caps);
    g_autofree guint8 *zeros = g_malloc0 (cases[i].size);

    push (harness, zeros, cases[i].size);

    g_autofree char *error = harness_await_error (harness);
    rig_assert_contains (error, "/dev/vbi1");
    rig_assert_contains (error, cases[i].complaint);
  }
}

int
main (int argc, char **argv)
{
  harness_init (&argc, &argv);
  payloads = g_async_queue_new ();
  rig_unload_all ();
  rig_load ("vivid", "");

  g_test_add_func ("/data-output/meta", test_meta);
  g_test_add_func ("/data-output/raw-vbi", test_raw_vbi);
  g_test_add_func ("/data-output/sliced-vbi", test_sliced_vbi);
  g_test_add_func ("/data-output/captions", test_captions);
  g_test_add_func ("/data-output/captions-in-one-field", test_captions_in_one_field);
  g_test_add_func ("/data-output/errors", test_errors);
  return g_test_run ();
}
