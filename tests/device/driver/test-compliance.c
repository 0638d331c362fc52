/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* v4l2-compliance 1.30, from the Debian 13 root that tools/lib/roots.sh makes. */
#include "client.h"

typedef struct {
  const char *name;
  guint32 flags;
  guint32 osd_size;
  gboolean output;
} Case;

static const Case cases[] = {
  { "capture", 0, 0, FALSE },
  { "output", 0, 0, TRUE },
  { "multiplanar-capture", PINHOLE_CAMERA_MULTIPLANAR, 0, FALSE },
  { "multiplanar-output", PINHOLE_CAMERA_MULTIPLANAR, 0, TRUE },
  { "osd-capture", 0, 32, FALSE },
  { "osd-output", 0, 32, TRUE },
  { "multiplanar-osd-output", PINHOLE_CAMERA_MULTIPLANAR, 32, TRUE },
  { "one-node-capture", PINHOLE_CAMERA_LOOPBACK | PINHOLE_CAMERA_EXCLUSIVE_CAPS, 0, FALSE },
  { "one-node-output", PINHOLE_CAMERA_LOOPBACK | PINHOLE_CAMERA_EXCLUSIVE_CAPS, 0, TRUE },
};

static char *
run_compliance (const Camera *camera, gboolean output, const char *options)
{
  g_autoptr (Client) producer = client_open (camera, TRUE);

  /* So that the black frames come quickly. */
  assert_ok (client_set_interval (producer, 1, 200));
  /* One node shows as a capture device only then. Its producer stays silent. */
  if (camera->flags & PINHOLE_CAMERA_LOOPBACK && !output) {
    camera_set_control (camera, PINHOLE_CID_TIMEOUT, 1);
    assert_ok (client_start (producer, IO_MMAP, 2));
  }
  return rig_output ("root=$PINHOLE_CACHE_DIR/trixie; libraries=$root/usr/lib/x86_64-linux-gnu; "
                     "$libraries/ld-linux-x86-64.so.2 --library-path $libraries "
                     "$root/usr/bin/v4l2-compliance --no-progress -d %d %s 2>&1 || true",
      output ? camera->output_nr : camera->video_nr, options);
}

static void
test_node (gconstpointer data)
{
  const Case *c = data;
  g_autoptr (Camera) camera = camera_new (.flags = c->flags, .max_width = 160, .max_height = 120,
      .osd_width = c->osd_size, .osd_height = c->osd_size);
  g_autoptr (Camera) exporter = camera_new (.flags = c->flags & PINHOLE_CAMERA_MULTIPLANAR,
      .max_width = 160, .max_height = 120);
  g_autofree char *options =
      g_strdup_printf ("-s 6 -e %d", c->output ? exporter->output_nr : exporter->video_nr);
  g_autofree char *report = run_compliance (camera, c->output, options);

  rig_assert_contains (report, "v4l2-compliance 1.30");
  rig_assert_contains (report, "Failed: 0, ");
  /* A busy machine can keep the tool from its frames, and it then sees the gap that it should. */
  if (g_regex_match_simple (
          "warn: (?!.*got sequence number \\d+, expected \\d+$)", report, G_REGEX_MULTILINE, 0))
    g_error ("%s", report);
  /* Each of these would say "OK (Not Supported)" if it had not been run. */
  rig_assert_contains (report, "test read/write: OK\n");
  rig_assert_contains (report, "test MMAP (epoll, CREATE_BUFS): OK\n");
  rig_assert_contains (report, "test USERPTR (select): OK\n");
  rig_assert_contains (report, "test DMABUF (select): OK\n");
  if (c->osd_size && c->output)
    rig_assert_contains (report, "test VIDIOC_G_FBUF: OK\n");
}

static void
test_shared_fails_only_the_test_of_exclusion (void)
{
  g_autoptr (Camera) camera =
      camera_new (.flags = PINHOLE_CAMERA_SHARED, .max_width = 160, .max_height = 120);
  g_autofree char *report = run_compliance (camera, FALSE, "");

  rig_assert_contains (report, "q2.reqbufs(node->node2, 1) != EBUSY");
  rig_assert_contains (report, "Failed: 1, Warnings: 0\n");
}

int
main (int argc, char **argv)
{
  driver_test_init (&argc, &argv);
  for (guint i = 0; i < G_N_ELEMENTS (cases); i++) {
    g_autofree char *path = g_strconcat ("/driver/compliance/", cases[i].name, NULL);

    g_test_add_data_func (path, &cases[i], test_node);
  }
  g_test_add_func ("/driver/compliance/shared", test_shared_fails_only_the_test_of_exclusion);
  return driver_test_run ();
}
