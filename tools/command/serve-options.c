/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "serve-options.h"

#include "sys/discovery.h"
#include "sys/pixels.h"
#include "sys/text.h"

#include <linux/pinhole.h>

#define DEFAULT_SECONDS 5
#define MAX_SECONDS 86400
#define MAX_TIMEOUT_MS 100000
#define MAX_RATE 1000
#define MAX_PERIOD_SECONDS 3600

static gboolean
parse_pair (const char *text, const char *separator, guint32 least, guint32 most, guint32 *first,
    guint32 *second)
{
  g_auto (GStrv) parts = g_strsplit (text, separator, 2);

  return parts[0] && command_read_number ("", parts[0], least, most, first, NULL) &&
      command_read_number ("", parts[1], least, most, second, NULL);
}

static gboolean
read_size (const char *text, ServeOptions *options, GError **error)
{
  return !text ||
      (parse_pair (text, "x", 2, PINHOLE_MAX_SIZE, &options->width, &options->height) &&
          options->height) ||
      command_fail_usage (error, _ ("--size takes a size such as 1280x720, from 2x2 to %ux%u."),
          PINHOLE_MAX_SIZE, PINHOLE_MAX_SIZE);
}

static gboolean
read_rate (const char *text, PhFraction *rate, GError **error)
{
  *rate = (PhFraction){ 0, 1 };
  return !text ||
      (parse_pair (text, "/", 1, G_MAXINT, &rate->numerator, &rate->denominator) &&
          ph_fraction_compare (*rate, (PhFraction){ 1, MAX_PERIOD_SECONDS }) >= 0 &&
          ph_fraction_compare (*rate, (PhFraction){ MAX_RATE, 1 }) <= 0) ||
      command_fail_usage (error,
          _ ("--rate takes frames a second, such as 30 or 30000/1001, from 1/%d to %d."),
          MAX_PERIOD_SECONDS, MAX_RATE);
}

/* By V4L2's name or GStreamer's. Whether the camera has it is for the driver to say. */
static gboolean
read_format (const char *text, guint32 *fourcc, GError **error)
{
  guint length = 0;
  const PhPixels *table = ph_pixels_table (&length);

  if (!text)
    return TRUE;
  *fourcc = ph_fourcc_parse (text);
  for (guint i = 0; i < length && !ph_pixels_find (*fourcc); i++) {
    if (g_ascii_strcasecmp (text, table[i].name) == 0 ||
        g_ascii_strcasecmp (text, ph_fourcc_name (table[i].fourcc).text) == 0)
      *fourcc = table[i].fourcc;
  }
  return *fourcc ||
      command_fail_usage (error, _ ("--format takes a pixel format such as YUYV, NV12 or MJPG."));
}

static gboolean
read_seconds (const char *option, const char *text, gint64 *time, GError **error)
{
  char *end = NULL;
  double seconds = text ? g_ascii_strtod (text, &end) : DEFAULT_SECONDS;

  if (text && (!g_ascii_isdigit (*text) || *end || seconds > MAX_SECONDS))
    return command_fail_usage (
        error, _ ("--%s takes seconds, such as 5 or 0.5, from 0 to %d."), option, MAX_SECONDS);
  *time = (gint64) (seconds * G_USEC_PER_SEC);
  return TRUE;
}

/* Takes the words after "--" away, so that none of them is read as an option. */
static char **
split_off_words (Command *command)
{
  for (int i = 1; i < command->argc; i++) {
    if (g_str_equal (command->argv[i], "--")) {
      command->argc = i;
      command->argv[i] = NULL;
      return command->argv + i + 1;
    }
  }
  return NULL;
}

static gboolean
check_operands (const char *selector, char **words, GError **error)
{
  const char *text = NULL;

  if (ph_selector_parse (selector, &text) == PH_SELECT_AUTO)
    return command_fail_usage (error, _ ("Say which camera, such as /dev/video2 or name:Studio."));

  /* A slip of the keyboard should show now, and not in the middle of a call. */
  g_autofree char *program = g_find_program_in_path (words[0]);
  g_autofree char *shown = g_filename_display_name (words[0]);
  return program ||
      command_fail_usage (error,
          _ ("There is no program “%s”. The command runs without a shell, so give each of its "
             "words as an argument of its own."),
          shown);
}

gboolean
serve_options_read (Command *command, ServeOptions *options, GError **error)
{
  g_autofree char *size = NULL;
  g_autofree char *format = NULL;
  g_autofree char *rate = NULL;
  g_autofree char *timeout = NULL;
  g_autofree char *linger = NULL;
  g_autofree char *stop_timeout = NULL;
  const GOptionEntry entries[] = {
    { "size", 0, 0, G_OPTION_ARG_STRING, &size, N_ ("The size to offer while there is no producer"),
        N_ ("WIDTHxHEIGHT") },
    { "format", 0, 0, G_OPTION_ARG_STRING, &format,
        N_ ("The pixel format to offer then, such as YUYV"), N_ ("FORMAT") },
    { "rate", 0, 0, G_OPTION_ARG_STRING, &rate, N_ ("The frames a second to offer then"), "N[/D]" },
    { "placeholder", 0, 0, G_OPTION_ARG_FILENAME, &options->placeholder,
        N_ ("An image to show until the picture comes (default: black)"), N_ ("FILE") },
    { "timeout", 0, 0, G_OPTION_ARG_STRING, &timeout,
        N_ ("Show it too when no frame has come for this many milliseconds"), "MS" },
    { "linger", 0, 0, G_OPTION_ARG_STRING, &linger,
        N_ ("Stop the command this long after the last reader (default: 5)"), N_ ("SECONDS") },
    { "stop-timeout", 0, 0, G_OPTION_ARG_STRING, &stop_timeout,
        N_ ("Kill it if it takes longer than this to stop (default: 5)"), N_ ("SECONDS") },
    { "hide-while-starting", 0, 0, G_OPTION_ARG_NONE, &options->hide_while_starting,
        N_ ("With exclusive caps, show an output to the command, as v4l2sink needs") },
    { NULL },
  };
  g_autoptr (GError) failure = NULL;

  options->timeout_ms = SERVE_USUAL_TIMEOUT;
  options->words = split_off_words (command);
  command_parse (command, entries, SELECTOR_OPTIONAL, &failure);
  /* Without the separator, the command's own words are the likely cause of any failure. */
  if (!options->words || !options->words[0])
    return command_fail_usage (error,
        _ ("Give the command after “--”, as in “pinhole serve name:Studio -- ffmpeg … {}”."));
  if (failure) {
    g_propagate_error (error, g_steal_pointer (&failure));
    return FALSE;
  }

  return read_size (size, options, error) && read_format (format, &options->fourcc, error) &&
      read_rate (rate, &options->rate, error) &&
      command_read_number ("timeout", timeout, 0, MAX_TIMEOUT_MS, &options->timeout_ms, error) &&
      read_seconds ("linger", linger, &options->linger, error) &&
      read_seconds ("stop-timeout", stop_timeout, &options->stop_timeout, error) &&
      check_operands (command->selector, options->words, error);
}

void
serve_options_clear (ServeOptions *options)
{
  g_free (options->placeholder);
}

GStrv
serve_options_build_command (const ServeOptions *options, const char *node)
{
  g_autoptr (GStrvBuilder) argv = g_strv_builder_new ();

  for (char **word = options->words; *word; word++) {
    g_autoptr (GString) text = g_string_new (*word);

    g_string_replace (text, "{}", node, 0);
    g_strv_builder_add (argv, text->str);
  }
  return g_strv_builder_end (argv);
}
