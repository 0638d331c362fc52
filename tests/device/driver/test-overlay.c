/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The on-screen display as a device: finding it, switching it, drawing on it and losing it. */
#include "screen.h"

/* A row is not a whole number of pages, nor a screen. */
#define WIDTH 300
#define HEIGHT 21
#define PIXELS (WIDTH * HEIGHT)
#define VIDEO 0xff112233
#define RED 0xffff0000
#define BLUE 0xff0000ff

typedef struct {
  Camera *camera;
  Screen *screen;
  Client *producer;
  Client *reader;
} Fixture;

static void
set_up (Fixture *f, gconstpointer unused)
{
  f->camera = camera_new (.flags = PINHOLE_CAMERA_SHARED, .osd_width = WIDTH, .osd_height = HEIGHT);
  f->screen = screen_open (f->camera);
  f->producer = producer_new (f->camera, FORMAT (ABGR32, WIDTH, HEIGHT), IO_MMAP, 3);
  f->reader = reader_new (f->camera, IO_MMAP, 1);
}

static void
tear_down (Fixture *f, gconstpointer unused)
{
  g_clear_pointer (&f->reader, client_free);
  g_clear_pointer (&f->producer, client_free);
  g_clear_pointer (&f->screen, screen_free);
  g_clear_pointer (&f->camera, camera_free);
  g_assert_cmpuint (driver_memory (), ==, 0);
}

static void
fill (guint32 *pixels, guint32 colour)
{
  for (guint i = 0; i < PIXELS; i++)
    pixels[i] = colour;
}

/* Expects a frame that is @background but for the opaque pixels of @shown, if any. */
static Frame
expect_picture (Client *reader, guint32 background, const guint32 *shown)
{
  Frame frame;

  assert_ok (client_wait (reader, &frame));
  for (guint i = 0; i < PIXELS; i++)
    g_assert_cmphex (((guint32 *) frame.data[0])[i], ==, shown && shown[i] ? shown[i] : background);
  assert_ok (reader_return (reader, &frame));
  return frame;
}

static void
send_and_expect (Fixture *f, const guint32 *shown)
{
  Frame frame;

  assert_ok (producer_begin (f->producer, &frame));
  fill ((guint32 *) frame.data[0], VIDEO);
  assert_ok (producer_finish (f->producer, &frame));
  expect_picture (f->reader, VIDEO, shown);
  for (guint i = 0; i < PIXELS; i++)
    g_assert_cmphex (((guint32 *) frame.data[0])[i], ==, VIDEO);
}

static void
test_found_by_its_base (Fixture *f, gconstpointer unused)
{
  g_autoptr (Camera) second = camera_new (.osd_width = 8, .osd_height = 8);
  const Camera *cameras[] = { f->camera, second };
  struct fb_var_screeninfo variable;
  struct v4l2_framebuffer framebuffer;

  for (guint i = 0; i < G_N_ELEMENTS (cameras); i++) {
    g_autofree char *answer = rig_output ("v4l2-ctl -d %d --find-fb", cameras[i]->output_nr);
    g_autofree char *expected = g_strdup_printf ("/dev/fb%d is ", cameras[i]->fb_nr);

    rig_assert_contains (answer, expected);
  }

  assert_ok (call (f->producer->fd, VIDIOC_G_FBUF, &framebuffer));
  g_assert_cmphex (framebuffer.fmt.pixelformat, ==, V4L2_PIX_FMT_ABGR32);
  g_assert_cmpuint (framebuffer.fmt.bytesperline, ==, WIDTH * 4);
  assert_ok (call (f->screen->fd, FBIOGET_VSCREENINFO, &variable));
  g_assert_cmpuint (variable.yres_virtual, ==, 2 * HEIGHT);
  g_assert_cmpuint (variable.red.offset, ==, 16);
  g_assert_cmpuint (variable.transp.offset, ==, 24);
}

static void
test_absent_unless_asked_for (void)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) output = client_open (camera, TRUE);

  assert_fails (overlay_set_flags (output, 0), ENOTTY);
  assert_fails (overlay_switch (output, TRUE), ENOTTY);
  assert_fails (overlay_set_window (output, 0, 0, 0, 0), EINVAL);
}

static void
test_settings (Fixture *f, gconstpointer unused)
{
  const guint32 fade = V4L2_FBUF_FLAG_GLOBAL_ALPHA | V4L2_FBUF_FLAG_LOCAL_ALPHA;
  struct v4l2_format format = { .type = V4L2_BUF_TYPE_VIDEO_OUTPUT_OVERLAY };
  struct v4l2_framebuffer framebuffer;
  Client *output = f->producer;

  assert_ok (overlay_set_flags (output, fade));
  assert_fails (
      overlay_set_flags (output, V4L2_FBUF_FLAG_CHROMAKEY | V4L2_FBUF_FLAG_SRC_CHROMAKEY), EINVAL);
  assert_fails (
      overlay_set_flags (output, V4L2_FBUF_FLAG_LOCAL_ALPHA | V4L2_FBUF_FLAG_LOCAL_INV_ALPHA),
      EINVAL);
  assert_fails (overlay_set_flags (output, 0x1000), EINVAL);
  assert_ok (call (output->fd, VIDIOC_G_FBUF, &framebuffer));
  g_assert_cmphex (framebuffer.flags, ==, fade | V4L2_FBUF_FLAG_OVERLAY);

  assert_ok (overlay_set_window (output, -7, G_MAXINT32, 0x123456, 99));
  assert_ok (call (output->fd, VIDIOC_G_FMT, &format));
  g_assert_cmpint (format.fmt.win.w.left, ==, -7);
  g_assert_cmpint (format.fmt.win.w.top, ==, PINHOLE_MAX_SIZE);
  g_assert_cmpuint (format.fmt.win.w.width, ==, WIDTH);
  g_assert_cmphex (format.fmt.win.chromakey, ==, 0x123456);
  g_assert_cmpuint (format.fmt.win.global_alpha, ==, 99);
}

static void
test_switch (Fixture *f, gconstpointer unused)
{
  gsize memory = driver_memory ();

  fill (f->screen->pixels, RED);
  send_and_expect (f, NULL);
  g_assert_cmpuint (driver_memory (), ==, memory);

  assert_ok (overlay_switch (f->producer, TRUE));
  g_assert_true (camera_get_control (f->camera, PINHOLE_CID_OSD_VISIBLE));
  send_and_expect (f, f->screen->pixels);

  assert_ok (call (f->screen->fd, FBIOBLANK, GINT_TO_POINTER (FB_BLANK_NORMAL)));
  g_assert_false (camera_get_control (f->camera, PINHOLE_CID_OSD_VISIBLE));
  fill (f->screen->pixels, BLUE);
  send_and_expect (f, NULL);

  assert_ok (call (f->screen->fd, FBIOBLANK, GINT_TO_POINTER (FB_BLANK_UNBLANK)));
  send_and_expect (f, f->screen->pixels);
  assert_ok (overlay_switch (f->producer, FALSE));
  send_and_expect (f, NULL);
}

static void
test_every_way_of_drawing_shows (Fixture *f, gconstpointer unused)
{
  /* The ends of the screen, and both sides of a page boundary within a row. */
  static const guint places[] = { 0, PIXELS - 1, 1023, 1024, 1023, 4000 };
  /* A copy, since even reading the mapping would tell the driver to look again. */
  g_autofree guint32 *shown = g_new0 (guint32, PIXELS);

  /* Another device file has mappings of its own, as in a container. */
  rig_run ("rm -f /dev/fb99; cp -a /dev/fb%d /dev/fb99", f->camera->fb_nr);
  g_autoptr (Screen) alias =
      screen_open (&(Camera){ .fb_nr = 99, .osd_width = WIDTH, .osd_height = HEIGHT });
  g_assert_no_errno (unlink ("/dev/fb99"));

  assert_ok (overlay_switch (f->producer, TRUE));
  for (guint i = 0; i < 4 * G_N_ELEMENTS (places); i++) {
    guint at = places[i % G_N_ELEMENTS (places)];
    guint way = i / G_N_ELEMENTS (places);

    shown[at] = i % 5 == 4 ? 0 : RED + i;
    if (way < 2) {
      (way ? alias : f->screen)->pixels[at] = shown[at];
    } else if (way == 2) {
      g_assert_cmpint (pwrite (f->screen->fd, &shown[at], 4, at * 4), ==, 4);
    } else {
      pid_t child = fork_child ();

      if (!child) {
        f->screen->pixels[at] = shown[at];
        _exit (0);
      }
      assert_child_succeeds (child);
    }
    send_and_expect (f, shown);
  }

  g_autofree guint32 *contents = g_new (guint32, PIXELS);
  g_assert_cmpint (pread (f->screen->fd, contents, PIXELS * 4, 0), ==, PIXELS * 4);
  g_assert_cmpmem (contents, PIXELS * 4, shown, PIXELS * 4);
}

static void
test_failed_write_shows_as_it_reads (Fixture *f, gconstpointer unused)
{
  guint8 *pages = mmap (NULL, 8192, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  g_autofree guint32 *contents = g_new (guint32, PIXELS);

  g_assert_no_errno (mprotect (pages, 4096, PROT_READ));
  assert_ok (overlay_switch (f->producer, TRUE));
  for (guint readable = 0; readable <= 4096; readable += 4096) {
    fill (f->screen->pixels, RED);
    fill (contents, RED);
    send_and_expect (f, contents);

    gssize written = pwrite (f->screen->fd, pages + 4096 - readable, readable + 4096, 0);
    g_assert_cmpint (written, ==, readable ? (gssize) readable : -1);
    g_assert_cmpint (pread (f->screen->fd, contents, PIXELS * 4, 0), ==, PIXELS * 4);
    send_and_expect (f, contents);
  }
  munmap (pages, 8192);
}

static void
test_stays_within_its_memory (Fixture *f, gconstpointer unused)
{
  int fd = f->screen->fd;

  g_assert_cmpint (pwrite (fd, "12345678", 8, f->screen->size - 4), ==, 4);
  assert_fails (pwrite (fd, "1", 1, f->screen->size) < 0 ? errno : 0, ENOSPC);
  g_assert_true (mmap (NULL, f->screen->size + 4096, PROT_READ, MAP_SHARED, fd, 0) == MAP_FAILED);
  g_assert_true (mmap (NULL, 4096, PROT_READ, MAP_SHARED, fd, 1 << 30) == MAP_FAILED);
  g_assert_true (mmap (NULL, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE, fd, 0) == MAP_FAILED);
  assert_fails (screen_pan (f->screen, HEIGHT + 1), EINVAL);
}

static void
test_panning (Fixture *f, gconstpointer unused)
{
  g_autofree guint32 *shown = g_new0 (guint32, PIXELS);

  assert_ok (overlay_switch (f->producer, TRUE));
  for (guint i = 1; i <= 4; i++) {
    fill (f->screen->pixels + i % 2 * PIXELS, RED + i);
    send_and_expect (f, shown);
    assert_ok (screen_pan (f->screen, i % 2 * HEIGHT));
    fill (shown, RED + i);
    send_and_expect (f, shown);
  }

  /* Back to a screen that has not been touched since it was last shown. */
  assert_ok (screen_pan (f->screen, HEIGHT));
  fill (shown, RED + 3);
  send_and_expect (f, shown);
}

static void
test_all_readers_see_it (Fixture *f, gconstpointer unused)
{
  g_autoptr (Client) second = reader_new (f->camera, IO_USERPTR, 1);
  g_autoptr (Client) lessee = reader_new (f->camera, IO_LEASE, 1);

  assert_ok (producer_lend (f->producer, 1));
  f->screen->pixels[77] = RED;
  for (guint i = 0; i < 3; i++) {
    const guint32 *shown = i % 2 ? f->screen->pixels : NULL;

    assert_ok (overlay_switch (f->producer, i % 2));
    send_and_expect (f, shown);
    expect_picture (second, VIDEO, shown);
    g_assert_cmphex (expect_picture (lessee, VIDEO, shown).lease.flags & PINHOLE_FRAME_LENT, ==,
        shown ? 0 : PINHOLE_FRAME_LENT);
  }
}

static void
test_shows_over_fillers (Fixture *f, gconstpointer unused)
{
  assert_ok (overlay_switch (f->producer, TRUE));
  camera_set_control (f->camera, PINHOLE_CID_SUSTAIN_FRAMERATE, 1);
  f->screen->pixels[1] = RED;
  send_and_expect (f, f->screen->pixels);
  assert_ok (client_stop (f->producer));

  for (guint i = 0; i < 2; i++) {
    assert_ok (client_stop (f->reader));
    camera_set_control (f->camera, PINHOLE_CID_SUSTAIN_FRAMERATE, i == 0);
    f->screen->pixels[1 + i] = 0;
    f->screen->pixels[2 + i] = BLUE;
    assert_ok (client_start (f->reader, IO_LEASE, 1));
    expect_picture (f->reader, i == 0 ? VIDEO : 0xff000000, f->screen->pixels);
  }
}

static void
test_no_frame_goes_out_without_it (void)
{
  /* There is room for the reader's buffer, and for nothing more. */
  g_autoptr (Camera) camera = camera_new (.max_memory_mb = 1, .osd_width = 1024, .osd_height = 600);
  g_autoptr (Client) producer = producer_new (camera, FORMAT (GREY, 1024, 600), IO_MMAP, 1);
  g_autoptr (Client) reader = reader_new (camera, IO_MMAP, 1);

  assert_ok (overlay_set_flags (producer, 0));
  assert_ok (overlay_switch (producer, TRUE));
  producer_send (producer, 0);
  reader_expect_nothing (reader);
  assert_ok (overlay_switch (producer, FALSE));
  producer_send (producer, 1);
  g_assert_cmpuint (reader_expect (reader, 1).sequence, ==, 1);
}

static void
test_removal_while_mapped (Fixture *f, gconstpointer unused)
{
  assert_ok (overlay_switch (f->producer, TRUE));
  fill (f->screen->pixels, RED);
  send_and_expect (f, f->screen->pixels);

  g_clear_pointer (&f->camera, camera_free);
  assert_fails (overlay_switch (f->producer, FALSE), ENODEV);
  assert_fails (screen_pan (f->screen, 0), ENODEV);
  g_clear_pointer (&f->producer, client_free);
  g_clear_pointer (&f->reader, client_free);
  rig_run ("! rmmod pinhole");

  g_assert_cmphex (f->screen->pixels[PIXELS - 1], ==, RED);
  fill (f->screen->pixels + PIXELS, BLUE);
  g_clear_pointer (&f->screen, screen_free);
  rig_load ("pinhole", "devices=0");
}

static void
assert_console_does_not_show (const Camera *camera)
{
  rig_run ("seq 99 >/dev/tty1; cmp -n %u /dev/fb%d /dev/zero",
      camera->osd_width * camera->osd_height * 4, camera->fb_nr);
}

static void
assert_driver_is_unused (void)
{
  rig_run ("test $(cat /sys/module/pinhole/refcnt) = 0");
}

static void
assert_console_leaves_it_alone (void)
{
  g_autoptr (Camera) camera = camera_new (.osd_width = 640, .osd_height = 480);

  assert_console_does_not_show (camera);
  assert_driver_is_unused ();
}

/* The console takes this one. */
static void
load_display (void)
{
  rig_run ("modprobe vfb vfb_enable=1 && grep 'frame buffer' /sys/class/vtconsole/*/name");
}

static void
bind_console (gboolean bound)
{
  rig_run ("echo %d >$(dirname $(grep -l 'frame buffer' /sys/class/vtconsole/*/name))/bind", bound);
}

static void
unload_display (void)
{
  bind_console (FALSE);
  rig_run ("rmmod vfb");
}

static void
test_console (void)
{
  assert_console_leaves_it_alone ();
  rig_run ("! grep 'frame buffer' /sys/class/vtconsole/*/name");

  load_display ();
  assert_console_leaves_it_alone ();
  unload_display ();
  assert_console_leaves_it_alone ();
}

static int
ask_for_console (const Camera *camera)
{
  g_autoptr (Screen) screen = screen_open (camera);

  return call (screen->fd, FBIOPUT_CON2FBMAP, &(struct fb_con2fbmap){ 1, camera->fb_nr });
}

/* In each of these ways the console binds to an OSD, although it was refused. */
static void
test_console_without_its_display (void)
{
  load_display ();
  Camera *first = camera_new (.osd_width = 640, .osd_height = 480);
  assert_fails (ask_for_console (first), ENODEV);
  unload_display ();

  bind_console (TRUE);
  assert_console_does_not_show (first);
  bind_console (FALSE);
  assert_driver_is_unused ();

  /* This gets the display's number, and is smaller than a character. */
  Camera *second = camera_new (.osd_width = 1, .osd_height = 1);
  assert_console_does_not_show (second);
  bind_console (FALSE);

  assert_ok (ask_for_console (first));
  assert_console_does_not_show (first);
  camera_free (first);
  camera_free (second);
  assert_driver_is_unused ();
}

static void
add (const char *name, void (*test) (Fixture *, gconstpointer))
{
  g_autofree char *path = g_strconcat ("/driver/overlay/", name, NULL);

  g_test_add (path, Fixture, NULL, set_up, test, tear_down);
}

int
main (int argc, char **argv)
{
  driver_test_init (&argc, &argv);
  add ("found", test_found_by_its_base);
  add ("settings", test_settings);
  add ("switch", test_switch);
  add ("drawing", test_every_way_of_drawing_shows);
  add ("failed-write", test_failed_write_shows_as_it_reads);
  add ("bounds", test_stays_within_its_memory);
  add ("panning", test_panning);
  add ("all-readers", test_all_readers_see_it);
  add ("over-fillers", test_shows_over_fillers);
  add ("removal", test_removal_while_mapped);
  g_test_add_func ("/driver/overlay/absent", test_absent_unless_asked_for);
  g_test_add_func ("/driver/overlay/out-of-memory", test_no_frame_goes_out_without_it);
  g_test_add_func ("/driver/overlay/console", test_console);
  g_test_add_func ("/driver/overlay/console-without-display", test_console_without_its_display);
  return driver_test_run ();
}
