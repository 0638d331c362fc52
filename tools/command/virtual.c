/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* pinhole add and pinhole remove. */
#include "virtual.h"

#include "command.h"
#include "json.h"
#include "sys/discovery.h"
#include "sys/text.h"

#define MAX_NODE_NUMBER 255
#define MAX_MEMORY_MB 65536

typedef struct {
  const char *option;
  guint32 least;
  guint32 most;
  gsize offset;
  const char *help;
} NumberOption;

#define FIELD(name) offsetof (PhCamera, name)

static const NumberOption number_options[] = {
  { "video-nr", 0, MAX_NODE_NUMBER, FIELD (video_nr),
      N_ ("Make /dev/videoN the node that programs read (default: any)") },
  { "output-nr", 0, MAX_NODE_NUMBER, FIELD (output_nr),
      N_ ("Make /dev/videoN the node that the producer writes (default: any)") },
  { "max-width", 2, PINHOLE_MAX_SIZE, FIELD (max_width), N_ ("The widest frame (default: 8192)") },
  { "max-height", 2, PINHOLE_MAX_SIZE, FIELD (max_height),
      N_ ("The tallest frame (default: 8192)") },
  { "max-buffers", 2, PINHOLE_MAX_BUFFERS, FIELD (max_buffers),
      N_ ("The most buffers in a queue (default: 32)") },
  { "max-memory-mb", 1, MAX_MEMORY_MB, FIELD (max_memory_mb),
      N_ ("MiB for the producer, and as much for the readers (default: RAM/8, up to 1024)") },
  { "timeout", 0, PINHOLE_MAX_TIMEOUT, FIELD (timeout),
      N_ ("Show the placeholder after N milliseconds without a frame (default: 0, never)") },
};

typedef struct {
  char *label;
  char *size;
  char *osd_size;
  char *numbers[G_N_ELEMENTS (number_options)];
  gboolean multiplanar;
  gboolean shared;
  gboolean loopback;
  gboolean exclusive_caps;
  gboolean keep_format;
  gboolean sustain_framerate;
} Options;

static void
clear_options (Options *options)
{
  g_free (options->label);
  g_free (options->size);
  g_free (options->osd_size);
  for (guint i = 0; i < G_N_ELEMENTS (options->numbers); i++)
    g_free (options->numbers[i]);
}

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (Options, clear_options)

static char *
name_node (const char *stem, int number)
{
  return number < 0 ? NULL : g_strdup_printf ("/dev/%s%d", stem, number);
}

void
virtual_add_to_json (const PhCamera *camera, GString *json)
{
  g_autofree char *label = ph_text_from_field (camera->card_label);
  g_autofree char *capture = name_node ("video", camera->video_nr);
  g_autofree char *output = name_node ("video", camera->output_nr);
  g_autofree char *framebuffer = name_node ("fb", camera->fb_nr);

  json_add_count (json, "id", camera->id);
  json_add_text (json, "label", label);
  json_add_text (json, "capture", capture);
  json_add_text (json, "output", output);
  json_add_text (json, "framebuffer", framebuffer);
  json_add_count (json, "osd_width", camera->osd_width);
  json_add_count (json, "osd_height", camera->osd_height);
  json_add_truth (json, "multiplanar", (camera->flags & PINHOLE_CAMERA_MULTIPLANAR) != 0);
  json_add_truth (json, "shared", (camera->flags & PINHOLE_CAMERA_SHARED) != 0);
  json_add_truth (json, "loopback", (camera->flags & PINHOLE_CAMERA_LOOPBACK) != 0);
  json_add_truth (json, "exclusive_caps", (camera->flags & PINHOLE_CAMERA_EXCLUSIVE_CAPS) != 0);
  json_add_count (json, "idle_width", camera->width);
  json_add_count (json, "idle_height", camera->height);
  json_add_count (json, "max_width", camera->max_width);
  json_add_count (json, "max_height", camera->max_height);
  json_add_count (json, "max_buffers", camera->max_buffers);
  json_add_count (json, "max_memory_mb", camera->max_memory_mb);
  json_add_truth (json, "producing", (camera->status & PINHOLE_STATUS_PRODUCING) != 0);
  json_add_count (json, "readers", camera->readers);
}

void
virtual_print (const PhCamera *camera)
{
  printf (camera->status & PINHOLE_STATUS_PRODUCING
          ? _ ("  Virtual camera with a producer; readers: %u\n")
          : _ ("  Virtual camera with no producer; readers: %u\n"),
      camera->readers);
  if (camera->fb_nr >= 0)
    printf (_ ("  On-screen display of %ux%u at /dev/fb%d\n"), camera->osd_width,
        camera->osd_height, camera->fb_nr);
}

/* A label that programs would show otherwise could not be selected by the text that was typed. */
static gboolean
read_label (const char *label, PhCamera *camera, GError **error)
{
  if (!label)
    return TRUE;

  g_autofree char *shown = ph_text_from_driver (label, strlen (label));
  if (!*label || !g_str_equal (label, shown))
    return command_fail_usage (error,
        _ ("--label takes UTF-8 text with no control characters and no space at either end."));
  if (g_strlcpy (camera->card_label, label, sizeof camera->card_label) >= sizeof camera->card_label)
    return command_fail_usage (error, _ ("--label takes at most %zu bytes, and this one has %zu."),
        sizeof camera->card_label - 1, strlen (label));
  return TRUE;
}

static gboolean
parse_size (const char *text, guint32 least, guint32 most_width, guint32 most_height,
    guint32 *width, guint32 *height)
{
  g_auto (GStrv) parts = g_strsplit (text, "x", 2);

  return g_strv_length (parts) == 2 &&
      command_read_number ("", parts[0], least, most_width, width, NULL) &&
      command_read_number ("", parts[1], least, most_height, height, NULL);
}

static gboolean
read_idle_size (const char *text, PhCamera *camera, GError **error)
{
  guint32 most_width = camera->max_width ? camera->max_width : PINHOLE_MAX_SIZE;
  guint32 most_height = camera->max_height ? camera->max_height : PINHOLE_MAX_SIZE;

  return !text || parse_size (text, 2, most_width, most_height, &camera->width, &camera->height) ||
      command_fail_usage (error, _ ("--size takes a size such as 1280x720, from 2x2 to %ux%u."),
          most_width, most_height);
}

static gboolean
read_osd_size (const char *text, PhCamera *camera, GError **error)
{
  if (!text ||
      parse_size (text, 1, PINHOLE_MAX_OSD_SIZE, PINHOLE_MAX_OSD_SIZE, &camera->osd_width,
          &camera->osd_height))
    return TRUE;
  return command_fail_usage (error,
      _ ("--osd-size takes a size such as 1280x720, of at most %dx%d."), PINHOLE_MAX_OSD_SIZE,
      PINHOLE_MAX_OSD_SIZE);
}

static gboolean
parse_options (Command *command, Options *options, GError **error)
{
  /* As a file name, the label is taken byte for byte whatever the locale. */
  const GOptionEntry entries[] = {
    { "label", 0, 0, G_OPTION_ARG_FILENAME, &options->label,
        N_ ("The name that programs show, of up to 31 bytes"), N_ ("TEXT") },
    { "shared", 0, 0, G_OPTION_ARG_NONE, &options->shared,
        N_ ("Let any number of ordinary programs read at once") },
    { "loopback", 0, 0, G_OPTION_ARG_NONE, &options->loopback,
        N_ ("Have one node for both ends, as v4l2loopback does") },
    { "exclusive-caps", 0, 0, G_OPTION_ARG_NONE, &options->exclusive_caps,
        N_ ("With --loopback, show one direction at a time, as Chromium needs") },
    { "size", 0, 0, G_OPTION_ARG_STRING, &options->size,
        N_ ("The size to offer while there is no producer"), N_ ("WIDTHxHEIGHT") },
    { "keep-format", 0, 0, G_OPTION_ARG_NONE, &options->keep_format,
        N_ ("Keep the first producer's format for all later ones") },
    { "sustain-framerate", 0, 0, G_OPTION_ARG_NONE, &options->sustain_framerate,
        N_ ("Repeat the last frame while no new one comes") },
    { "multiplanar", 0, 0, G_OPTION_ARG_NONE, &options->multiplanar,
        N_ ("Use the multi-planar API, which browsers do not") },
    { "osd-size", 0, 0, G_OPTION_ARG_STRING, &options->osd_size,
        N_ ("Add an on-screen display of this size"), N_ ("WIDTHxHEIGHT") },
    { NULL },
  };
  GOptionEntry numbers[G_N_ELEMENTS (number_options) + 1] = { { NULL } };

  for (guint i = 0; i < G_N_ELEMENTS (number_options); i++)
    numbers[i] = (GOptionEntry){ number_options[i].option, 0, 0, G_OPTION_ARG_STRING,
      &options->numbers[i], number_options[i].help, "N" };
  g_option_context_add_main_entries (command->context, entries, GETTEXT_PACKAGE);
  return command_parse (command, numbers, SELECTOR_NONE, error);
}

static gboolean
read_flags (const Options *options, PhCamera *camera, GError **error)
{
  if (options->loopback && (options->multiplanar || camera->output_nr != PINHOLE_NR_AUTO))
    return command_fail_usage (error,
        _ ("A camera with --loopback has one single-planar node, so it takes neither --output-nr "
           "nor --multiplanar."));
  if (options->exclusive_caps && !options->loopback)
    return command_fail_usage (error,
        _ ("--exclusive-caps needs --loopback. Each of two nodes has one direction anyway."));

  camera->flags = (options->multiplanar ? PINHOLE_CAMERA_MULTIPLANAR : 0) |
      (options->shared ? PINHOLE_CAMERA_SHARED : 0) |
      (options->loopback ? PINHOLE_CAMERA_LOOPBACK | PINHOLE_CAMERA_SHARED : 0) |
      (options->exclusive_caps ? PINHOLE_CAMERA_EXCLUSIVE_CAPS : 0) |
      (options->keep_format ? PINHOLE_CAMERA_KEEP_FORMAT : 0) |
      (options->sustain_framerate ? PINHOLE_CAMERA_SUSTAIN_FRAMERATE : 0);
  return TRUE;
}

static gboolean
read_options (Command *command, PhCamera *camera, GError **error)
{
  g_auto (Options) options = { 0 };

  *camera = (PhCamera){ .video_nr = PINHOLE_NR_AUTO, .output_nr = PINHOLE_NR_AUTO };
  if (!parse_options (command, &options, error))
    return FALSE;

  for (guint i = 0; i < G_N_ELEMENTS (number_options); i++) {
    const NumberOption *number = &number_options[i];

    if (!command_read_number (number->option, options.numbers[i], number->least, number->most,
            G_STRUCT_MEMBER_P (camera, number->offset), error))
      return FALSE;
  }
  if (!read_flags (&options, camera, error))
    return FALSE;
  if (camera->video_nr != PINHOLE_NR_AUTO && camera->video_nr == camera->output_nr)
    return command_fail_usage (
        error, _ ("A camera has two nodes, so --video-nr and --output-nr must differ."));

  return read_label (options.label, camera, error) &&
      read_idle_size (options.size, camera, error) &&
      read_osd_size (options.osd_size, camera, error);
}

/* Each format takes the label and the node numbers. */
static void
report (const Command *command, const PhCamera *camera, const char *two_nodes, const char *one_node)
{
  if (command->json) {
    GString *json = json_begin ();

    virtual_add_to_json (camera, json);
    json_print (json);
    return;
  }

  g_autofree char *label = ph_text_from_field (camera->card_label);
  if (camera->flags & PINHOLE_CAMERA_LOOPBACK)
    printf (one_node, label, camera->video_nr);
  else
    printf (two_nodes, label, camera->video_nr, camera->output_nr);
}

gboolean
command_add (Command *command, GError **error)
{
  PhCamera camera;

  if (!read_options (command, &camera, error) || !ph_camera_add (&camera, error))
    return FALSE;

  report (command, &camera,
      _ ("Added “%s”. Programs read /dev/video%d, and the producer writes /dev/video%d.\n"),
      _ ("Added “%s”. Programs both read and write /dev/video%d.\n"));
  if (!command->json && camera.fb_nr >= 0)
    printf (_ ("Its on-screen display is /dev/fb%d.\n"), camera.fb_nr);
  return TRUE;
}

static gboolean
find_camera (const char *selector, gboolean is_exact, PhCamera *camera, GError **error)
{
  const char *text = NULL;
  PhSelectorKind kind = ph_selector_parse (selector, &text);

  /* An empty variable in a script must not cost somebody their camera. */
  if (kind == PH_SELECT_AUTO)
    return command_fail_usage (error, _ ("Say which camera, such as /dev/video2 or name:Studio."));

  g_autoptr (PhDevice) node = kind == PH_SELECT_PATH
      ? ph_device_open (text, error)
      : ph_discover_select (selector, PH_JOB_VIDEO_CAPTURE, error);
  if (node && is_exact && kind == PH_SELECT_NAME && !g_str_equal (node->card, text))
    return ph_fail (error, PH_ERROR_NOT_FOUND,
        _ ("No device matches “%s”. “pinhole list” shows the devices."), selector);
  return node && ph_camera_query (node, camera, error);
}

gboolean
command_remove (Command *command, GError **error)
{
  PhCamera camera = { 0 };
  gboolean is_exact = FALSE;
  const GOptionEntry entries[] = {
    { "exact", 0, 0, G_OPTION_ARG_NONE, &is_exact,
        N_ ("With name:TEXT, remove only a camera with exactly that name") },
    { NULL },
  };

  if (!command_parse (command, entries, SELECTOR_OPTIONAL, error) ||
      !find_camera (command->selector, is_exact, &camera, error) ||
      !ph_camera_remove (camera.id, error))
    return FALSE;

  report (command, &camera, _ ("Removed “%s”, which was /dev/video%d and /dev/video%d.\n"),
      _ ("Removed “%s”, which was /dev/video%d.\n"));
  return TRUE;
}
