/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The pure parts of the pinhole command. */
#include "command/json.h"
#include "command/meter.h"
#include "command/quote.h"
#include "command/redact.h"
#include "rig.h"

#include <gst/gst.h>
#include <math.h>

#define MILLISECOND G_GINT64_CONSTANT (1000000)

static const char *const hostile_names[] = { "/dev/video0", "name:two words", "name:it's",
  "name:a\"b c", "name:\" ! fakesink name=\"x", "name:back\\slash", "name:ends\\", "name:a\\\" b",
  "name:$(exit 1) `exit 1` $HOME", "name:a;b&c|d>e", "name:*?[a]~#{a,b}", "name:(a), b=c.",
  "name:カメラ" };

static void
test_shell (void)
{
  for (guint i = 0; i < G_N_ELEMENTS (hostile_names); i++) {
    g_autofree char *word = quote_for_shell (hostile_names[i]);
    g_autofree char *seen = rig_output ("printf '%%s|' %s", word);
    g_autofree char *expected = g_strconcat (hostile_names[i], "|", NULL);

    g_assert_cmpstr (seen, ==, expected);
  }
}

/* Through a real shell, and then through the parser that gst-launch-1.0 uses. */
static void
test_launch (void)
{
  for (guint i = 0; i < G_N_ELEMENTS (hostile_names); i++) {
    g_autofree char *word = quote_for_launch ("name", hostile_names[i]);
    g_autofree char *seen = rig_output ("printf 'bin\\n%%s\\nasync-handling=true' %s", word);
    g_auto (GStrv) argv = g_strsplit (seen, "\n", -1);
    g_autoptr (GError) error = NULL;
    g_autoptr (GstElement) bin =
        gst_object_ref_sink (gst_parse_launchv ((const char **) argv, &error));

    g_assert_no_error (error);
    g_assert_cmpstr (GST_OBJECT_NAME (bin), ==, hostile_names[i]);
  }
}

static void
test_json (void)
{
  g_autoptr (GString) json = json_begin ();

  json_add_text (json, "text", "\"\\\n\302\233é\377[");
  json_open (json, "list", '[');
  json_add_count (json, NULL, G_MAXUINT64);
  json_add_measure (json, NULL, -1.5);
  json_add_measure (json, NULL, NAN);
  json_add_text (json, NULL, NULL);
  json_open (json, NULL, '{');
  json_close (json, '}');
  json_close (json, ']');
  json_add_truth (json, "truth", FALSE);
  g_assert_cmpstr (json->str, ==,
      "{\"text\":\"\\\"\\\\\\u000a\\u009bé\357\277\275[\","
      "\"list\":[18446744073709551615,-1.500,null,null,{}],\"truth\":false");
}

static void
add (Meter *meter, guint32 sequence, guint32 flags, gint64 stamp_ms, gint64 now_ms)
{
  PhFrame frame = { .sequence = sequence,
    .flags = flags,
    .timestamp = stamp_ms * MILLISECOND,
    .planes = { { .used = 1 } } };

  meter_add (
      meter, &frame, flags & V4L2_BUF_FLAG_ERROR ? PH_FAULT_ERROR_FLAG : 0, now_ms * MILLISECOND);
}

static void
test_meter_with_stamps (void)
{
  const guint32 stamped = V4L2_BUF_FLAG_TIMESTAMP_MONOTONIC;
  Meter meter = { 0 };

  add (&meter, G_MAXUINT32 - 1, stamped, 1000, 1002);
  g_assert_true (isnan (meter_get_rate (&meter)));
  add (&meter, G_MAXUINT32, stamped, 1018, 1024);
  add (&meter, 0, stamped | V4L2_BUF_FLAG_ERROR, 1040, 1044);
  add (&meter, 3, stamped, 1100, 1104);

  g_assert_cmpuint (meter.frames, ==, 4);
  g_assert_cmpuint (meter.lost, ==, 2);
  g_assert_cmpuint (meter.corrupt, ==, 1);
  g_assert_cmpfloat_with_epsilon (meter_get_rate (&meter), 30, 1e-9);
  g_assert_cmpfloat_with_epsilon (meter_get_jitter (&meter), 2, 1e-9);
  g_assert_cmpfloat_with_epsilon (meter_get_latency (&meter), 4, 1e-9);

  meter_restart (&meter);
  add (&meter, 5, stamped, 1140, 1141);
  add (&meter, 0, stamped, 1180, 1181);
  g_assert_cmpuint (meter.frames, ==, 2);
  g_assert_cmpuint (meter.lost, ==, 1);
  g_assert_cmpfloat_with_epsilon (meter_get_rate (&meter), 25, 1e-9);
}

static void
test_meter_with_foreign_stamps (void)
{
  Meter meter = { 0 };

  add (&meter, 0, V4L2_BUF_FLAG_TIMESTAMP_COPY, 7, 1000);
  add (&meter, 0, V4L2_BUF_FLAG_TIMESTAMP_COPY, 8, 1100);
  g_assert_cmpuint (meter.lost, ==, 0);
  g_assert_cmpfloat_with_epsilon (meter_get_rate (&meter), 10, 1e-9);
  g_assert_true (isnan (meter_get_latency (&meter)));
}

static void
test_redact (void)
{
  static const char *const cases[][3] = {
    { "Cam 8F3A21C7: Cam 8f3a2", "8F3A21C7", "Cam ########: Cam #####" },
    { "Cam-21C7", "8F3A21C7", "Cam-####" },
    { "C920 HD", "920", "C920 HD" },
    { "C920 HD", "", "C920 HD" },
    { "C920 HD", NULL, "C920 HD" },
    { NULL, "8F3A21C7", NULL },
  };

  for (guint i = 0; i < G_N_ELEMENTS (cases); i++) {
    g_autofree char *redacted = redact_serial (cases[i][0], cases[i][1]);

    g_assert_cmpstr (redacted, ==, cases[i][2]);
  }
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  gst_init (&argc, &argv);
  g_test_add_func ("/command/quote/shell", test_shell);
  g_test_add_func ("/command/quote/launch", test_launch);
  g_test_add_func ("/command/json", test_json);
  g_test_add_func ("/command/meter/stamps", test_meter_with_stamps);
  g_test_add_func ("/command/meter/foreign-stamps", test_meter_with_foreign_stamps);
  g_test_add_func ("/command/redact", test_redact);
  return g_test_run ();
}
