/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Runs every line of the README and docs/ that starts with gst-launch-1.0, until each Pinhole
 * element in it has passed a frame. "Webcam" is an MJPEG camera, "Studio" a virtual one, and vivid
 * has the rest. pages.py describes the marks, and walk.py runs the other commands. */
#include "fixture.h"

#include <glib/gstdio.h>

static void
collect_commands (const char *path, GPtrArray *commands)
{
  g_autofree char *contents = NULL;

  g_assert_true (g_file_get_contents (path, &contents, NULL, NULL));
  g_autoptr (GString) text = g_string_new (contents);
  g_string_replace (text, "\\\n", "", 0);
  /* The guest has no display. */
  g_string_replace (text, "autovideosink", "fakesink", 0);

  g_auto (GStrv) lines = g_strsplit (text->str, "\n", -1);
  gboolean is_excused = FALSE;
  for (char **line = lines; *line; line++) {
    if (g_str_has_prefix (*line, "<!-- not run: "))
      is_excused = TRUE;
    else if (g_str_equal (*line, "```"))
      is_excused = FALSE;
    else if (!is_excused && g_str_has_prefix (*line, "gst-launch-1.0 "))
      g_ptr_array_add (commands, g_strdup (*line + strlen ("gst-launch-1.0 ")));
  }
}

static GPtrArray *
list_commands (void)
{
  g_autofree char *readme = g_build_filename (g_getenv ("PINHOLE_SOURCE_DIR"), "README.md", NULL);
  g_autofree char *docs = g_build_filename (g_getenv ("PINHOLE_SOURCE_DIR"), "docs", NULL);
  g_autoptr (GDir) folder = g_dir_open (docs, 0, NULL);
  GPtrArray *commands = g_ptr_array_new_with_free_func (g_free);
  const char *name = NULL;

  collect_commands (readme, commands);
  while ((name = g_dir_read_name (folder))) {
    g_autofree char *path = g_build_filename (docs, name, NULL);

    if (g_str_has_suffix (name, ".md"))
      collect_commands (path, commands);
  }
  return commands;
}

/* As the shell and gst-launch-1.0 would between them. */
static char *
to_description (const char *command)
{
  g_auto (GStrv) words = NULL;
  GString *description = g_string_new (NULL);

  g_assert_true (g_shell_parse_argv (command, NULL, &words, NULL));
  for (char **word = words; *word; word++) {
    g_autoptr (GString) escaped = g_string_new (*word);

    g_string_replace (escaped, " ", "\\ ", 0);
    if (**word != '-')
      g_string_append_printf (description, "%s ", escaped->str);
  }
  return g_string_free (description, FALSE);
}

static gboolean
has_frames (Harness *harness, GstElement *element, guint least)
{
  harness_forget_messages (harness);
  return harness_stat (element, "frames") >= least;
}

static void
run_command (const char *command)
{
  g_autofree char *description = to_description (command);
  /* decodebin has the source negotiate again after the first frame, and hangs if stopped then. */
  guint frames = strstr (command, "decodebin") ? 2 : 1;
  guint ours = 0;

  g_test_message ("%s", description);
  g_autoptr (Harness) harness = harness_start ("%s", description);

  for (const GList *child = GST_BIN_CHILDREN (harness->pipeline); child; child = child->next) {
    if (!g_str_has_prefix (G_OBJECT_TYPE_NAME (child->data), "GstPinhole"))
      continue;
    rig_wait_until (has_frames (harness, child->data, frames));
    ours++;
  }
  g_assert_cmpuint (ours, >, 0);
}

static void
test_pipelines (void)
{
  g_autoptr (GPtrArray) commands = list_commands ();

  rig_load ("vivid", "");
  rig_load ("pinhole", "card_label=Studio,Webcam osd_size=1280x720,none");
  g_assert_no_errno (g_chdir ("/run"));

  g_autoptr (Harness) logo =
      harness_start ("videotestsrc num-buffers=1 ! video/x-raw,width=32,height=32 ! pngenc ! "
                     "filesink location=logo.png");
  g_autoptr (Harness) webcam = harness_start (
      "videotestsrc num-buffers=1 pattern=red ! video/x-raw,format=I420,width=1280,height=720,"
      "framerate=30/1 ! jpegenc ! pinholesink name=sink device=name:Webcam "
      "extra-controls=c,sustain_framerate=1");

  harness_expect (logo, GST_MESSAGE_EOS, NULL);
  harness_expect (webcam, GST_MESSAGE_EOS, NULL);
  g_assert_cmpuint (commands->len, >=, 15);
  for (guint i = 0; i < commands->len; i++) {
    /* A command finds the webcam input, whichever the one before it chose. */
    fixture_ioctl (VIVID, VIDIOC_S_INPUT, &(int){ 0 });
    run_command (commands->pdata[i]);
  }
}

int
main (int argc, char **argv)
{
  harness_init (&argc, &argv);
  rig_unload_all ();
  g_test_add_func ("/manual/pipelines", test_pipelines);
  return g_test_run ();
}
