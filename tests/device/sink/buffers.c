/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* pinholesink behind an upstream whose buffers are odd or wrong. */
#include "frames.h"

#include <fcntl.h>
#include <gst/allocators/allocators.h>
#include <sys/mman.h>
#include <unistd.h>

#define CODED_CAPS "video/x-vp8,width=64,height=32,framerate=30/1"

static void
note_release (gpointer is_released)
{
  g_atomic_int_set ((int *) is_released, TRUE);
}

/* Other pages at one address, as malloc() may give, and more often than a queue has indices. */
static void
test_address_is_reused (void)
{
  const int access = PROT_READ | PROT_WRITE;
  const int kind = MAP_PRIVATE | MAP_ANONYMOUS;
  void *address = mmap (NULL, FRAME_BYTES, access, kind, -1, 0);

  fixture_add_camera ("Sink", 10, 0);
  g_autoptr (Harness) producer =
      frames_start_producer (FRAME_CAPS, "io-mode=userptr enable-last-sample=false");
  frames_push (producer, frames_new (FRAMES_PRIMER, FRAME_BYTES));
  rig_wait_until (harness_stat (producer->sink, "frames") == 1);
  g_autoptr (Harness) reader = frames_start_reader ("");

  for (guint number = 1; number <= VIDEO_MAX_FRAME + 4; number++) {
    g_autoptr (GstBuffer) drawn = frames_new (number, FRAME_BYTES);
    int is_released = FALSE;

    g_assert_true (mmap (address, FRAME_BYTES, access, kind | MAP_FIXED, -1, 0) == address);
    gst_buffer_extract (drawn, 0, address, FRAME_BYTES);
    gst_sample_unref (frames_send (producer, reader,
        gst_buffer_new_wrapped_full (
            0, address, FRAME_BYTES, 0, FRAME_BYTES, &is_released, note_release)));
    rig_wait_until (g_atomic_int_get (&is_released));
  }
  harness_assert_stat_text (producer->sink, "copy-reason", "address-reused");
  munmap (address, FRAME_BYTES);
}

static void
test_written_picture_follows_a_header (gconstpointer in_one_memory)
{
  fixture_add_camera ("Sink", 10, 0);
  g_autoptr (Harness) producer = frames_start_producer (
      "video/x-raw,format=GRAY8,width=64,height=32,framerate=30/1", "io-mode=rw");
  frames_push (producer, frames_new (FRAMES_PRIMER, 2048));
  rig_wait_until (harness_stat (producer->sink, "frames") == 1);
  g_autoptr (Harness) reader = frames_start_reader ("");
  GstBuffer *buffer = gst_buffer_append (frames_new (9, 16), frames_new (1, 2048));
  guint number = FRAMES_PRIMER;

  if (in_one_memory)
    gst_buffer_replace_all_memory (buffer, gst_buffer_get_all_memory (buffer));
  gst_buffer_add_video_meta (buffer, 0, GST_VIDEO_FORMAT_GRAY8, 64, 32)->offset[0] = 16;
  frames_push (producer, buffer);
  while (number == FRAMES_PRIMER) {
    g_autoptr (GstSample) sample = frames_pull (reader);

    number = frames_identify (gst_sample_get_buffer (sample));
  }
  g_assert_cmpuint (number, ==, 1);
}

static void
check_is_refused (const char *caps, const char *properties, GstBuffer *buffer, const char *text)
{
  g_autoptr (Harness) producer = frames_start_producer (caps, properties);

  frames_push (producer, buffer);
  g_autofree char *error = harness_await_error (producer);
  rig_assert_contains (error, text);
}

static void
test_short_picture (gconstpointer properties)
{
  GstBuffer *truncated = frames_new (1, FRAME_BYTES);

  fixture_add_camera ("Sink", 10, 0);
  check_is_refused (FRAME_CAPS, properties, frames_new (1, 100),
      "A buffer of 100 bytes for " CAMERA_OUTPUT " does not hold the 64x32 picture");
  gst_buffer_set_size (truncated, FRAME_BYTES - 1);
  check_is_refused (FRAME_CAPS, properties, truncated, "A buffer of 3071 bytes");
}

static void
test_long_payload (gconstpointer properties)
{
  fixture_add_camera ("Sink", 10, 0);
  check_is_refused (CODED_CAPS, properties, frames_new (1, 4000000), "and this one has 4000000");
}

static void
test_unreadable_payload (void)
{
  g_autoptr (GstAllocator) allocator = gst_fd_allocator_new ();
  GstBuffer *buffer = gst_buffer_new ();

  fixture_add_camera ("Sink", 10, 0);
  gst_buffer_append_memory (
      buffer, gst_fd_allocator_alloc (allocator, open ("/dev/null", O_RDWR | O_CLOEXEC), 100, 0));
  check_is_refused (CODED_CAPS, "", buffer, "cannot be mapped for the device");
}

int
main (int argc, char **argv)
{
  fixture_init (&argc, &argv);
  fixture_add ("/sink/buffers/reused-address", test_address_is_reused);
  fixture_add_data (
      "/sink/buffers/after-a-header/apart", NULL, test_written_picture_follows_a_header);
  fixture_add_data ("/sink/buffers/after-a-header/together", GINT_TO_POINTER (TRUE),
      test_written_picture_follows_a_header);
  fixture_add_data ("/sink/buffers/short/copied", "", test_short_picture);
  fixture_add_data ("/sink/buffers/short/userptr", "io-mode=userptr", test_short_picture);
  fixture_add_data ("/sink/buffers/long/copied", "", test_long_payload);
  fixture_add_data ("/sink/buffers/long/written", "io-mode=rw", test_long_payload);
  fixture_add ("/sink/buffers/unreadable", test_unreadable_payload);
  return g_test_run ();
}
