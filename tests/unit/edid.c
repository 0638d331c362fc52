/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* EDID files as people have them, and the one that we generate. */
#include "sys/edid.h"

#include "rig.h"

#include <string.h>

static char *
write_hex (
    GBytes *edid, const char *title, gboolean has_offsets, const char *before, const char *after)
{
  const guint8 *bytes = g_bytes_get_data (edid, NULL);
  GString *text = g_string_new (title);

  for (guint i = 0; i < g_bytes_get_size (edid); i++) {
    if (has_offsets && i % 16 == 0)
      g_string_append_printf (text, "%04x: ", i);
    g_string_append_printf (
        text, "%s%02X%s%s", before, bytes[i], after, i % 16 == 15 ? "\r\n" : "");
  }
  return g_string_free (text, FALSE);
}

static void
assert_refused (const void *data, gsize size, const char *expected)
{
  g_autoptr (GError) error = NULL;

  g_assert_null (ph_edid_parse (data, size, "file", &error));
  rig_assert_contains (error->message, expected);
}

static void
test_forms (void)
{
  g_autoptr (GBytes) edid = ph_edid_generate ();
  g_autoptr (GBytes) binary = ph_edid_parse (g_bytes_get_data (edid, NULL), 256, "file", NULL);
  char *forms[] = {
    write_hex (edid, "", FALSE, "", " "),
    write_hex (edid, "\tEDID:\n", FALSE, "", ""),
    write_hex (edid, "unsigned char edid[] = {\n", FALSE, "0x", ", "),
    write_hex (edid, "# dump\n", TRUE, "", " "),
  };

  g_assert_true (g_bytes_equal (binary, edid));
  for (guint i = 0; i < G_N_ELEMENTS (forms); i++) {
    g_autofree char *text =
        g_strconcat (forms[i], "\n----------------\nBlock 0, Base EDID:\n", NULL);
    g_autoptr (GBytes) parsed = ph_edid_parse ((const guint8 *) text, strlen (text), "file", NULL);

    g_assert_nonnull (parsed);
    g_assert_true (g_bytes_equal (parsed, edid));
    g_free (forms[i]);
  }
}

static void
test_faults (void)
{
  g_autoptr (GBytes) edid = ph_edid_generate ();
  g_autofree guint8 *bytes = g_memdup2 (g_bytes_get_data (edid, NULL), 256);
  const char *typo = "00 ff ff ff\nff ff fg 00\n";

  assert_refused ("", 0, "does not begin with 00 ff");
  assert_refused (bytes + 1, 128, "does not begin with 00 ff");
  assert_refused (typo, strlen (typo), "line 2 is not");
  assert_refused (bytes, 128, "it has 128 bytes, and by its count of blocks it should have 256");
  bytes[200]++;
  assert_refused (bytes, 256, "the checksum of block 1");

  g_autoptr (GError) endless = NULL;
  g_autoptr (GError) missing = NULL;
  g_assert_null (ph_edid_read_file ("/dev/zero", &endless));
  rig_assert_contains (endless->message, "far too large");
  g_assert_null (ph_edid_read_file ("/nonexistent", &missing));
  rig_assert_contains (missing->message, "/nonexistent cannot be read");
}

static void
test_preferred_timing (void)
{
  g_autoptr (GBytes) edid = ph_edid_generate ();
  const guint8 *timing = (const guint8 *) g_bytes_get_data (edid, NULL) + 54;
  guint width = timing[2] | (timing[4] >> 4) << 8;
  guint height = timing[5] | (timing[7] >> 4) << 8;
  guint columns = width + (timing[3] | (timing[4] & 15) << 8);
  guint rows = height + (timing[6] | (timing[7] & 15) << 8);

  g_assert_cmpuint (width, ==, 1920);
  g_assert_cmpuint (height, ==, 1080);
  g_assert_cmpuint ((timing[0] | timing[1] << 8) * 10000U, ==, 30 * columns * rows);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/edid/forms", test_forms);
  g_test_add_func ("/edid/faults", test_faults);
  g_test_add_func ("/edid/preferred-timing", test_preferred_timing);
  return g_test_run ();
}
