/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Capture into the buffers of downstream's pool. */
#include "fixture.h"

#include <fcntl.h>
#include <gst/allocators/allocators.h>
#include <sys/mman.h>
#include <unistd.h>

#define WIDTH 320
#define HEIGHT 180
#define N_DMABUFS 8
#define ROOM ((gsize) 65536)

/* A pool of dma-bufs that gives them out in no order. They are the other vivid's. */
#define TYPE_SHUFFLING_POOL (shuffling_pool_get_type ())
G_DECLARE_FINAL_TYPE (ShufflingPool, shuffling_pool, TEST, SHUFFLING_POOL, GstBufferPool)

struct _ShufflingPool {
  GstBufferPool parent;
  GPtrArray *spare;
  /* Gives each returned buffer new pages at its old address. */
  gboolean remaps;
};

G_DEFINE_FINAL_TYPE (ShufflingPool, shuffling_pool, GST_TYPE_BUFFER_POOL)

static GstFlowReturn
acquire_any (GstBufferPool *pool, GstBuffer **buffer, GstBufferPoolAcquireParams *params)
{
  GPtrArray *spare = TEST_SHUFFLING_POOL (pool)->spare;

  GST_OBJECT_LOCK (pool);
  *buffer = spare->len == 0
      ? NULL
      : g_ptr_array_steal_index (spare, (guint) g_random_int_range (0, (int) spare->len));
  GST_OBJECT_UNLOCK (pool);
  return *buffer ? GST_FLOW_OK : GST_FLOW_EOS;
}

static GstMemory *
map_afresh (void *address)
{
  g_assert_true (mmap (address, ROOM, PROT_READ | PROT_WRITE,
                     MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0) == address);
  return gst_memory_new_wrapped (0, address, ROOM, 0, ROOM, NULL, NULL);
}

static void
release (GstBufferPool *pool, GstBuffer *buffer)
{
  GstMapInfo map;

  if (TEST_SHUFFLING_POOL (pool)->remaps) {
    g_assert_true (gst_buffer_map (buffer, &map, GST_MAP_READ));
    void *address = map.data;
    gst_buffer_unmap (buffer, &map);
    gst_buffer_replace_all_memory (buffer, map_afresh (address));
  }
  GST_OBJECT_LOCK (pool);
  g_ptr_array_add (TEST_SHUFFLING_POOL (pool)->spare, buffer);
  GST_OBJECT_UNLOCK (pool);
}

static gboolean
do_nothing (GstBufferPool *pool)
{
  return TRUE;
}

static void
finalize (GObject *pool)
{
  g_ptr_array_unref (TEST_SHUFFLING_POOL (pool)->spare);
  G_OBJECT_CLASS (shuffling_pool_parent_class)->finalize (pool);
}

static void
shuffling_pool_init (ShufflingPool *pool)
{
  pool->spare = g_ptr_array_new_with_free_func ((GDestroyNotify) gst_mini_object_unref);
}

static void
shuffling_pool_class_init (ShufflingPoolClass *klass)
{
  G_OBJECT_CLASS (klass)->finalize = finalize;
  klass->parent_class.acquire_buffer = acquire_any;
  klass->parent_class.release_buffer = release;
  klass->parent_class.start = klass->parent_class.stop = do_nothing;
}

static GstBufferPool *
new_dmabuf_pool (int stride, gsize size)
{
  ShufflingPool *pool = gst_object_ref_sink (g_object_new (TYPE_SHUFFLING_POOL, NULL));
  g_autoptr (GstAllocator) allocator = gst_dmabuf_allocator_new ();
  struct v4l2_requestbuffers request = { N_DMABUFS, V4L2_BUF_TYPE_VIDEO_OUTPUT, V4L2_MEMORY_MMAP };
  int exporter = open (VIVID_OUTPUT, O_RDWR | O_CLOEXEC);

  g_assert_cmpint (shim_pass (&(ShimCall){ exporter, VIDIOC_REQBUFS, &request }), ==, 0);
  for (guint i = 0; i < N_DMABUFS; i++) {
    struct v4l2_exportbuffer export = { request.type, i, 0, O_RDWR | O_CLOEXEC };
    gsize offsets[GST_VIDEO_MAX_PLANES] = { 0 };
    int strides[GST_VIDEO_MAX_PLANES] = { stride };
    GstBuffer *buffer = gst_buffer_new ();

    g_assert_cmpint (shim_pass (&(ShimCall){ exporter, VIDIOC_EXPBUF, &export }), ==, 0);
    gst_buffer_append_memory (buffer, gst_dmabuf_allocator_alloc (allocator, export.fd, size));
    GstVideoMeta *meta = gst_buffer_add_video_meta_full (
        buffer, 0, GST_VIDEO_FORMAT_GRAY8, WIDTH, HEIGHT, 1, offsets, strides);
    GST_META_FLAG_SET (meta, GST_META_FLAG_POOLED);
    g_ptr_array_add (pool->spare, buffer);
  }
  close (exporter);
  return GST_BUFFER_POOL (pool);
}

static Harness *
start_importing (const char *mode, GstBufferPool *pool, guint least, guint most)
{
  Harness *harness =
      harness_new ("pinholesrc name=src io-mode=%s ! " HARNESS_SMALL " ! " HARNESS_OUT, mode);

  harness_answer_allocation (harness, pool, least, most);
  harness_set_state (harness, GST_STATE_PLAYING);
  return harness;
}

static void
assert_shows_bars (GstSample *sample)
{
  g_autoptr (GBytes) pixels = harness_pixels (sample);
  const guint8 *last_row =
      (const guint8 *) g_bytes_get_data (pixels, NULL) + (gsize) WIDTH * (HEIGHT - 1);

  g_assert_cmpuint (last_row[0], >, 230);
  g_assert_cmpuint (last_row[WIDTH - 1], <, 20);
}

static void
test_each_dmabuf_keeps_its_slot (void)
{
  g_autoptr (GstBufferPool) pool = new_dmabuf_pool (WIDTH + 64, (gsize) (WIDTH + 64) * HEIGHT);
  g_autoptr (Harness) harness = start_importing ("dmabuf-import", pool, 0, N_DMABUFS);
  int owners[VIDEO_MAX_FRAME] = { 0 };

  for (guint i = 0; i < 3 * N_DMABUFS; i++) {
    g_autoptr (GstSample) sample = harness_pull (harness);
    GstBuffer *buffer = gst_sample_get_buffer (sample);
    int *owner = &owners[harness_frame_number (buffer, "index")];
    int fd = gst_dmabuf_memory_get_fd (gst_buffer_peek_memory (buffer, 0));

    g_assert_true (buffer->pool == pool);
    g_assert_cmpint (gst_buffer_get_video_meta (buffer)->stride[0], ==, WIDTH + 64);
    g_assert_true (*owner == 0 || *owner == fd);
    *owner = fd;
    assert_shows_bars (sample);
  }
  g_assert_cmpuint (harness_stat (harness->src, "buffers"), <=, N_DMABUFS);
  g_assert_cmpuint (harness_stat (harness->src, "imported"), >=, 3 * (guint64) N_DMABUFS);
  g_assert_cmpuint (harness_stat (harness->src, "copied"), ==, 0);
}

static void
test_user_pointers (void)
{
  g_autoptr (GstBufferPool) pool = gst_video_buffer_pool_new ();
  g_autoptr (Harness) harness = start_importing ("userptr", pool, 1, 0);

  harness_skip (harness, 8);
  g_autoptr (GstSample) sample = harness_pull (harness);
  g_assert_true (gst_sample_get_buffer (sample)->pool == pool);
  assert_shows_bars (sample);
}

static void
test_addresses_are_reused (void)
{
  const guint count = 6;
  guint8 *addresses = mmap (NULL, count * ROOM, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  g_autoptr (GstBufferPool) pool = gst_object_ref_sink (g_object_new (TYPE_SHUFFLING_POOL, NULL));

  TEST_SHUFFLING_POOL (pool)->remaps = TRUE;
  for (guint i = 0; i < count; i++) {
    GstBuffer *buffer = gst_buffer_new ();

    gst_buffer_append_memory (buffer, map_afresh (addresses + i * ROOM));
    g_ptr_array_add (TEST_SHUFFLING_POOL (pool)->spare, buffer);
  }

  Harness *harness = start_importing ("userptr", pool, 0, count);
  for (guint i = 0; i < 3 * count; i++) {
    g_autoptr (GstSample) sample = harness_pull (harness);

    g_assert_true (gst_sample_get_buffer (sample)->pool == pool);
    assert_shows_bars (sample);
  }
  harness_free (harness);
  munmap (addresses, count * ROOM);
}

static void
check_falls_back (GstBufferPool *pool, guint least, guint most, const char *reason)
{
  g_autoptr (Harness) harness = start_importing ("userptr", pool, least, most);
  g_autoptr (GstSample) sample = harness_pull (harness);

  assert_shows_bars (sample);
  g_assert_true (gst_sample_get_buffer (sample)->pool != pool);
  harness_expect (harness, GST_MESSAGE_INFO, reason);
  g_assert_cmpuint (harness_stat (harness->src, "imported"), ==, 0);
}

static void
test_too_few_buffers (void)
{
  g_autoptr (GstBufferPool) pool = gst_video_buffer_pool_new ();

  check_falls_back (pool, 2, 3, "has 3 buffers where 4 are needed");
}

static void
test_too_small_buffers (void)
{
  g_autoptr (GstBufferPool) pool = new_dmabuf_pool (WIDTH, 4096);

  check_falls_back (pool, 0, 0, "needs 57600 bytes with rows of 320, and they have 4096 bytes");
}

int
main (int argc, char **argv)
{
  fixture_init (&argc, &argv);
  fixture_add ("/import/shuffled-dmabufs", test_each_dmabuf_keeps_its_slot);
  fixture_add ("/import/user-pointers", test_user_pointers);
  fixture_add ("/import/reused-addresses", test_addresses_are_reused);
  fixture_add ("/import/too-few-buffers", test_too_few_buffers);
  fixture_add ("/import/too-small-buffers", test_too_small_buffers);
  return g_test_run ();
}
