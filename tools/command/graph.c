/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* pinhole graph. */
#include "command.h"
#include "graph-script.h"
#include "graph-views.h"
#include "json.h"
#include "sys/discovery.h"
#include "sys/pixels.h"
#include "sys/text.h"

typedef struct {
  gboolean dot;
  char *size;
  char *format;
  char *sensor;
} Options;

static void
options_clear (Options *options)
{
  g_free (options->size);
  g_free (options->format);
  g_free (options->sensor);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (Options, options_clear)

static gboolean
read_size (const char *text, PhSize *size)
{
  g_auto (GStrv) parts = g_strsplit (text ? text : "", "x", 2);
  guint64 width = 0;
  guint64 height = 0;

  if (g_strv_length (parts) != 2 ||
      !g_ascii_string_to_unsigned (parts[0], 10, 1, PH_MAX_DIMENSION, &width, NULL) ||
      !g_ascii_string_to_unsigned (parts[1], 10, 1, PH_MAX_DIMENSION, &height, NULL))
    return FALSE;
  *size = (PhSize){ (guint32) width, (guint32) height };
  return TRUE;
}

/* By its fourcc, or by its name in caps. */
static guint32
find_format (PhOffers *offers, const char *text)
{
  g_autoptr (GArray) formats = ph_offers_list_formats (offers);

  for (guint i = 0; i < formats->len; i++) {
    guint32 fourcc = g_array_index (formats, PhListedFormat, i).fourcc;
    const PhPixels *pixels = ph_pixels_find (fourcc);

    if (fourcc == ph_fourcc_parse (text) || (pixels && g_str_equal (pixels->name, text)))
      return fourcc;
  }
  return 0;
}

static gboolean
print_script (const Command *command, const Options *options, PhSize size, GError **error)
{
  g_autoptr (PhDevice) node = ph_discover_select (command->selector, PH_JOB_VIDEO_CAPTURE, error);
  g_autoptr (PhChain) chain = node ? ph_chain_open (node, options->sensor, error) : NULL;

  if (!chain)
    return FALSE;

  g_autoptr (PhOffers) offers = ph_offers_new (chain, 0, FALSE);
  guint32 fourcc = find_format (offers, options->format);
  if (fourcc == 0)
    return ph_fail (error, PH_ERROR_SETTINGS,
        _ ("%s cannot get the format “%s”. “pinhole list” shows what it can."), node->path,
        options->format);

  g_auto (GStrv) lines = graph_write_script (offers, fourcc, size, error);
  if (!lines)
    return FALSE;
  if (!command->json) {
    for (char **line = lines; *line; line++)
      puts (*line);
    return TRUE;
  }

  GString *json = json_begin ();
  json_open (json, "commands", '[');
  for (char **line = lines; *line; line++)
    json_add_text (json, NULL, *line);
  json_close (json, ']');
  json_print (json);
  return TRUE;
}

static PhMedia *
open_media (const char *selector, GError **error)
{
  if (selector && ph_media_is_path (selector))
    return ph_media_open (selector, error);

  const char *path = NULL;
  g_autoptr (PhDevice) node = ph_selector_parse (selector, &path) == PH_SELECT_PATH
      ? ph_device_open (path, error)
      : ph_discover_select (selector, PH_JOB_VIDEO_CAPTURE, error);
  return node ? ph_media_open_for (node, error) : NULL;
}

gboolean
command_graph (Command *command, GError **error)
{
  g_auto (Options) options = { 0 };
  const GOptionEntry entries[] = {
    { "dot", 0, 0, G_OPTION_ARG_NONE, &options.dot, N_ ("Print the graph for Graphviz") },
    { "size", 0, 0, G_OPTION_ARG_STRING, &options.size,
        N_ ("Print the commands that set the graph up for this size"), "WxH" },
    { "format", 0, 0, G_OPTION_ARG_STRING, &options.format,
        N_ ("The format for those commands, such as UYVY"), "FORMAT" },
    { "sensor", 0, 0, G_OPTION_ARG_STRING, &options.sensor,
        N_ ("The source for those commands (default: the linked one)"), "NAME" },
    { NULL },
  };
  PhSize size;

  if (!command_parse (command, entries, SELECTOR_OPTIONAL, error))
    return FALSE;

  gboolean wants_script = options.size || options.format || options.sensor;
  if (options.dot && (command->json || wants_script))
    return command_fail_usage (error, _ ("--dot goes with no other option."));
  if (wants_script && (!options.format || !read_size (options.size, &size)))
    return command_fail_usage (
        error, _ ("The commands need a size and a format, such as --size 1280x720 --format UYVY."));
  if (wants_script)
    return print_script (command, &options, size, error);

  g_autoptr (PhMedia) media = open_media (command->selector, error);
  if (!media)
    return FALSE;
  if (options.dot)
    graph_print_dot (media);
  else
    (command->json ? graph_print_json : graph_print_text) (media);
  return TRUE;
}
