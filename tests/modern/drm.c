/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* memory:DMABuf with DMA_DRM caps on the source and the sink, and buffers of a real DRM device. */
#include "dumb-pool.h"
#include "harness.h"
#include "shim.h"

#include <gst/allocators/allocators.h>

#define WIDTH 320
#define HEIGHT 180
#define SIZE ",width=320,height=180,framerate=30/1"
#define ANY_DRM "video/x-raw(memory:DMABuf),format=DMA_DRM"
#define DRM_YUYV ANY_DRM ",drm-format=YUYV" SIZE
#define PLAIN_YUYV "video/x-raw,format=YUY2" SIZE
#define ROW_BYTES (2 * WIDTH)
#define PADDED_STRIDE 1024

/* vivid's camera, with no text on its picture. */
#define CAMERA "pinholesrc name=src device=/dev/video0 input=0 extra-controls=c,osd_text_mode=2"
#define VIRTUAL_SINK "pinholesink name=sink device=/dev/video11 sync=false"
#define VIRTUAL_SRC "pinholesrc name=src device=/dev/video10"

/* What the camera shows, as captured under plain caps. */
static GBytes *picture;

static void
assert_is_dmabuf (GstBuffer *buffer)
{
  g_assert_nonnull (gst_buffer_get_video_meta (buffer));
  for (guint i = 0; i < gst_buffer_n_memory (buffer); i++)
    g_assert_true (gst_is_dmabuf_memory (gst_buffer_peek_memory (buffer, i)));
}

/* Reads the sample as a consumer of DMA_DRM would: by its drm-format and its GstVideoMeta. */
static GBytes *
read_drm_pixels (GstSample *sample)
{
  GstVideoInfoDmaDrm drm;
  GstVideoInfo info;

  assert_is_dmabuf (gst_sample_get_buffer (sample));
  g_assert_true (gst_video_info_dma_drm_from_caps (&drm, gst_sample_get_caps (sample)));
  g_assert_true (gst_video_info_dma_drm_to_video_info (&drm, &info));

  g_autoptr (GstCaps) caps = gst_video_info_to_caps (&info);
  g_autoptr (GstSample) plain = gst_sample_new (gst_sample_get_buffer (sample), caps, NULL, NULL);
  return harness_pixels (plain);
}

static void
assert_shows (GBytes *pixels, GBytes *expected)
{
  g_assert_nonnull (pixels);
  g_assert_true (g_bytes_equal (pixels, expected));
  g_bytes_unref (pixels);
}

static GBytes *
capture_plain (const char *source, const char *caps)
{
  g_autoptr (Harness) harness = harness_start ("%s ! %s ! " HARNESS_OUT, source, caps);
  g_autoptr (GstSample) sample = harness_pull (harness);

  return harness_pixels (sample);
}

static gboolean
offers (GstElement *element, const char *text)
{
  g_autoptr (GstCaps) filter = gst_caps_from_string (text);
  g_autoptr (GstCaps) caps = gst_pad_query_caps (element->pads->data, filter);

  return !gst_caps_is_empty (caps);
}

static void
test_offered_where_honoured (void)
{
  static const struct {
    const char *io_mode;
    gboolean has_dmabufs;
  } cases[] = { { "auto", TRUE }, { "dmabuf", TRUE }, { "dmabuf-import", TRUE }, { "mmap", FALSE },
    { "userptr", FALSE }, { "rw", FALSE } };

  for (guint i = 0; i < G_N_ELEMENTS (cases); i++) {
    g_autoptr (Harness) harness = harness_new (
        CAMERA " io-mode=%s " VIRTUAL_SINK " io-mode=%s", cases[i].io_mode, cases[i].io_mode);

    harness_set_state (harness, GST_STATE_READY);
    g_assert_cmpint (offers (harness->src, DRM_YUYV), ==, cases[i].has_dmabufs);
    g_assert_cmpint (offers (harness->sink, DRM_YUYV), ==, cases[i].has_dmabufs);
    g_assert_true (offers (harness->src, PLAIN_YUYV));
    g_assert_true (offers (harness->sink, PLAIN_YUYV));
    g_assert_false (offers (harness->src, ANY_DRM ",drm-format=NV12:0x0100000000000002"));
    g_assert_false (offers (harness->sink, ANY_DRM ",drm-format=NV12:0x0100000000000002"));
  }
}

static void
test_source (void)
{
  static const char *const formats[][2] = { { "YUYV", "YUY2" }, { "NV12", "NV12" },
    { "YU12", "I420" }, { "XR24", "BGRx" }, { "AB24", "RGBA" }, { "BG24", "RGB" } };

  for (guint i = 0; i < G_N_ELEMENTS (formats); i++) {
    g_autofree char *plain = g_strconcat ("video/x-raw,format=", formats[i][1], SIZE, NULL);
    g_autoptr (GBytes) expected = capture_plain (CAMERA, plain);
    g_autoptr (Harness) harness =
        harness_start (CAMERA " ! " ANY_DRM ",drm-format=%s" SIZE " ! " HARNESS_OUT, formats[i][0]);
    g_autoptr (GstSample) sample = harness_pull (harness);
    GstVideoInfoDmaDrm drm;

    g_assert_true (gst_video_info_dma_drm_from_caps (&drm, gst_sample_get_caps (sample)));
    g_assert_cmpint (gst_video_dma_drm_fourcc_to_format (drm.drm_fourcc), ==,
        gst_video_format_from_string (formats[i][1]));
    assert_shows (read_drm_pixels (sample), expected);
    g_assert_cmpuint (harness_stat (harness->src, "copied"), ==, 0);
  }
}

static void
test_plain_unless_asked (void)
{
  g_autoptr (Harness) harness = harness_start (VIRTUAL_SRC " ! " HARNESS_OUT);
  g_autoptr (GstSample) sample = harness_pull (harness);

  harness_assert_caps (sample, "video/x-raw,format=YUY2");
}

static void
test_refused_with_mmap (void)
{
  g_autoptr (Harness) harness = harness_new (CAMERA " io-mode=mmap ! " DRM_YUYV " ! fakesink");
  g_autofree char *error = harness_await_error (harness);

  rig_assert_contains (error, "/dev/video0");
}

/* With every buffer held, plain caps would get a copy in ordinary memory. */
static void
test_held_frames_stay_dmabufs (void)
{
  g_autoptr (Harness) harness = harness_start (CAMERA " ! " DRM_YUYV " ! " HARNESS_OUT);
  g_autoptr (GPtrArray) held = g_ptr_array_new_with_free_func ((GDestroyNotify) gst_buffer_unref);

  while (held->len < VIDEO_MAX_FRAME) {
    g_ptr_array_add (held, harness_pull_buffer (harness));
    assert_is_dmabuf (held->pdata[held->len - 1]);
  }
}

static int
make_fields_sequential (const ShimCall *call)
{
  int result = shim_pass (call);

  if (call->request == VIDIOC_S_FMT)
    ((struct v4l2_format *) call->argument)->fmt.pix.field = V4L2_FIELD_SEQ_TB;
  return result;
}

/* To weave fields that follow each other takes a copy, so they cannot go out as they are. */
static void
test_sequential_fields_are_woven (void)
{
  shim_install (make_fields_sequential);
  g_autoptr (Harness) harness =
      harness_new (CAMERA " ! capsfilter caps=\"" DRM_YUYV ";" PLAIN_YUYV "\" ! " HARNESS_OUT);

  harness_set_state (harness, GST_STATE_PLAYING);
  g_autoptr (GstSample) sample = harness_pull (harness);
  harness_assert_caps (sample, PLAIN_YUYV ",interlace-mode=interleaved");
  shim_install (NULL);
}

static void
test_plain_caps_come_first (void)
{
  const char *both = "capsfilter caps=\"" DRM_YUYV ";" PLAIN_YUYV "\"";
  g_autoptr (Harness) harness = harness_start (CAMERA " ! %s ! " HARNESS_OUT, both);
  g_autoptr (GstSample) plain = harness_pull (harness);

  harness_assert_caps (plain, PLAIN_YUYV);
  assert_is_dmabuf (gst_sample_get_buffer (plain));
  harness_set_state (harness, GST_STATE_NULL);

  g_autoptr (Harness) insistent =
      harness_start (CAMERA " io-mode=dmabuf ! %s ! " HARNESS_OUT, both);
  g_autoptr (GstSample) drm = harness_pull (insistent);
  harness_assert_caps (drm, DRM_YUYV);
}

static void
test_alternate_fields (void)
{
  const char *caps = "video/x-raw(memory:DMABuf,format:Interlaced),format=DMA_DRM,drm-format=YUYV,"
                     "width=720,height=576,interlace-mode=alternate";
  g_autoptr (Harness) harness =
      harness_start (CAMERA " input=2 ! capsfilter caps=\"%s\" ! " HARNESS_OUT, caps);
  g_autoptr (GstSample) sample = harness_pull (harness);

  harness_assert_caps (sample, caps);
  assert_is_dmabuf (gst_sample_get_buffer (sample));
  g_assert_true (
      GST_BUFFER_FLAG_IS_SET (gst_sample_get_buffer (sample), GST_VIDEO_BUFFER_FLAG_ONEFIELD));
}

static void
assert_virtual_camera_shows_picture (Harness *producer)
{
  rig_wait_until (harness_stat (producer->sink, "frames") > 0);

  g_autoptr (Harness) reader = harness_start (VIRTUAL_SRC " ! " DRM_YUYV " ! " HARNESS_OUT);
  g_autoptr (GstSample) sample = harness_pull (reader);
  assert_shows (read_drm_pixels (sample), picture);
}

static void
test_camera_to_virtual_camera (void)
{
  g_autoptr (Harness) producer = harness_start (CAMERA " ! " DRM_YUYV " ! " VIRTUAL_SINK);

  assert_virtual_camera_shows_picture (producer);
  g_assert_cmpuint (harness_stat (producer->sink, "imported"), >, 0);
  g_assert_cmpuint (harness_stat (producer->sink, "copied"), ==, 0);
  g_assert_cmpuint (harness_stat (producer->src, "copied"), ==, 0);
}

static gpointer
acquire_patiently (gpointer pool)
{
  GstBuffer *buffer = NULL;

  g_assert_cmpint (gst_buffer_pool_acquire_buffer (pool, &buffer, NULL), ==, GST_FLOW_OK);
  assert_is_dmabuf (buffer);
  return buffer;
}

/* Under plain caps, the pool falls back to ordinary memory when it is asked for more. */
static void
test_sink_pool_gives_only_dmabufs (void)
{
  g_autoptr (Harness) harness = harness_start ("appsrc name=src format=time caps=\"" DRM_YUYV
                                               "\" ! " VIRTUAL_SINK " enable-last-sample=false");
  g_autoptr (GstCaps) caps = gst_caps_from_string (DRM_YUYV);
  g_autoptr (GstQuery) query = gst_query_new_allocation (caps, TRUE);
  g_autoptr (GstBufferPool) pool = NULL;
  g_autoptr (GPtrArray) held = g_ptr_array_new_with_free_func ((GDestroyNotify) gst_buffer_unref);
  GstBufferPoolAcquireParams no_wait = { .flags = GST_BUFFER_POOL_ACQUIRE_FLAG_DONTWAIT };
  GstBuffer *buffer = NULL;

  gst_app_src_push_buffer (GST_APP_SRC (harness->src), gst_buffer_new_wrapped_bytes (picture));
  harness_expect (harness, GST_MESSAGE_ASYNC_DONE, NULL);
  g_assert_true (gst_pad_peer_query (harness->src->pads->data, query));
  g_assert_true (gst_query_find_allocation_meta (query, GST_VIDEO_META_API_TYPE, NULL));
  gst_query_parse_nth_allocation_pool (query, 0, &pool, NULL, NULL, NULL);
  g_assert_true (gst_buffer_pool_set_active (pool, TRUE));

  while (gst_buffer_pool_acquire_buffer (pool, &buffer, &no_wait) == GST_FLOW_OK) {
    g_ptr_array_add (held, buffer);
    assert_is_dmabuf (buffer);
  }
  g_assert_cmpuint (held->len, >, 2);

  /* Those who will wait get what is left, and then what is given back. */
  GThread *takers[3];
  for (guint i = 0; i < G_N_ELEMENTS (takers); i++)
    takers[i] = g_thread_new ("taker", acquire_patiently, pool);
  g_usleep (200 * G_TIME_SPAN_MILLISECOND);
  g_ptr_array_set_size (held, 0);
  for (guint i = 0; i < G_N_ELEMENTS (takers); i++)
    g_ptr_array_add (held, g_thread_join (takers[i]));
  gst_buffer_pool_set_active (pool, FALSE);
}

static void
capture_into_vgem (gconstpointer caps)
{
  g_autoptr (GstBufferPool) pool =
      dumb_pool_new (GST_VIDEO_FORMAT_YUY2, WIDTH, HEIGHT, PADDED_STRIDE);
  g_autoptr (Harness) harness =
      harness_new (CAMERA " io-mode=dmabuf-import ! %s ! " HARNESS_OUT, (const char *) caps);

  harness_answer_allocation (harness, pool, 2, 0);
  harness_set_state (harness, GST_STATE_PLAYING);
  for (guint i = 0; i < 12; i++) {
    g_autoptr (GstBuffer) buffer = harness_pull_buffer (harness);

    assert_shows (dumb_pool_read (pool, buffer, ROW_BYTES), picture);
  }
  g_assert_cmpuint (harness_stat (harness->src, "imported"), >=, 12);
  g_assert_cmpuint (harness_stat (harness->src, "copied"), ==, 0);
}

/* With no pool downstream and no heap, the source asks the card itself. */
static void
test_own_dumb_buffers (void)
{
  rig_run ("rm -rf /dev/dma_heap /dev/udmabuf");
  g_autoptr (Harness) harness =
      harness_start (CAMERA " io-mode=dmabuf-import ! " DRM_YUYV " ! " HARNESS_OUT);
  g_autoptr (GstSample) sample = harness_pull (harness);
  GstMemory *memory = gst_buffer_peek_memory (gst_sample_get_buffer (sample), 0);
  g_autofree char *facts =
      rig_output ("cat /proc/%d/fdinfo/%d", getpid (), gst_dmabuf_memory_get_fd (memory));

  rig_assert_contains (facts, "exp_name:\tdrm");
  assert_shows (read_drm_pixels (sample), picture);
  g_assert_cmpuint (harness_stat (harness->src, "copied"), ==, 0);
}

static GstBuffer *
draw_in_vgem (GstVideoFormat format, guint stride)
{
  g_autoptr (GstBufferPool) pool = dumb_pool_new (format, WIDTH, HEIGHT, stride);
  const guint8 *rows = g_bytes_get_data (picture, NULL);
  GstBuffer *buffer = NULL;
  GstMapInfo map;

  GST_BUFFER_POOL_GET_CLASS (pool)->alloc_buffer (pool, &buffer, NULL);
  g_assert_true (gst_buffer_map (buffer, &map, GST_MAP_WRITE));
  for (gsize row = 0; row < HEIGHT; row++)
    memcpy (map.data + row * stride, rows + row * ROW_BYTES, ROW_BYTES);
  gst_buffer_unmap (buffer, &map);
  return buffer;
}

/* The last frame has other rows than the first, so it must be copied. Some producers name the
 * format of its GstVideoMeta DMA_DRM too. */
static void
test_vgem_to_sink (void)
{
  g_autoptr (Harness) producer = harness_start ("appsrc name=src format=time caps=\"" DRM_YUYV
                                                "\" ! " VIRTUAL_SINK " enable-last-sample=false");
  GstAppSrc *source = GST_APP_SRC (producer->src);

  gst_app_src_push_buffer (source, draw_in_vgem (GST_VIDEO_FORMAT_DMA_DRM, PADDED_STRIDE));
  rig_wait_until (harness_stat (producer->sink, "frames") == 1);

  g_autoptr (Harness) reader = harness_start (VIRTUAL_SRC " ! " DRM_YUYV " ! " HARNESS_OUT);
  rig_wait_until (harness_count_readers (producer) == 1);
  for (guint copies = 0; copies < 2; copies++) {
    gst_app_src_push_buffer (
        source, draw_in_vgem (GST_VIDEO_FORMAT_DMA_DRM, PADDED_STRIDE << copies));

    g_autoptr (GstSample) sample = harness_pull (reader);
    assert_shows (read_drm_pixels (sample), picture);
    rig_wait_until (harness_stat (producer->sink, "frames") == 2 + copies);
    g_assert_cmpuint (harness_stat (producer->sink, "copied"), ==, copies);
  }
}

int
main (int argc, char **argv)
{
  harness_init (&argc, &argv);
  rig_unload_all ();
  rig_load ("vivid", "node_types=1");
  rig_load ("pinhole", "video_nr=10 output_nr=11");
  rig_load ("vgem", "");
  picture = capture_plain (CAMERA, PLAIN_YUYV);

  g_test_add_func ("/drm/offered-where-honoured", test_offered_where_honoured);
  g_test_add_func ("/drm/plain-unless-asked", test_plain_unless_asked);
  g_test_add_func ("/drm/refused-with-mmap", test_refused_with_mmap);
  g_test_add_func ("/drm/source", test_source);
  g_test_add_func ("/drm/held-frames-stay-dmabufs", test_held_frames_stay_dmabufs);
  g_test_add_func ("/drm/camera-to-virtual-camera", test_camera_to_virtual_camera);
  g_test_add_data_func ("/drm/capture-into-vgem/plain", PLAIN_YUYV, capture_into_vgem);
  g_test_add_data_func ("/drm/capture-into-vgem/dma-drm", DRM_YUYV, capture_into_vgem);
  g_test_add_func ("/drm/own-dumb-buffers", test_own_dumb_buffers);
  g_test_add_func ("/drm/vgem-to-sink", test_vgem_to_sink);
  g_test_add_func ("/drm/sequential-fields-are-woven", test_sequential_fields_are_woven);
  g_test_add_func ("/drm/sink-pool-gives-only-dmabufs", test_sink_pool_gives_only_dmabufs);
  g_test_add_func ("/drm/plain-caps-come-first", test_plain_caps_come_first);
  g_test_add_func ("/drm/alternate-fields", test_alternate_fields);
  return g_test_run ();
}
