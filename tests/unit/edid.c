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

/* It has rows that repeat, and a name that a dump shows as comments and braces. */
static GBytes *
make_awkward_edid (void)
{
  g_autoptr (GBytes) plain = ph_edid_generate ();
  guint8 *bytes = g_memdup2 (g_bytes_get_data (plain, NULL), 256);

  for (guint i = 0; i < 11; i++) {
    guint8 letter = (guint8) "ab /* } # {"[i];

    bytes[127] += bytes[112 + i] - letter;
    bytes[112 + i] = letter;
  }
  return g_bytes_new_take (bytes, 256);
}

/* As xxd -a writes it, or with @has_bars as hexdump -C does. */
static char *
write_dump (GBytes *edid, gboolean has_bars)
{
  const guint8 *bytes = g_bytes_get_data (edid, NULL);
  GString *text = g_string_new (NULL);

  for (guint row = 0; row < 256; row += 16) {
    if (row > 0 && memcmp (bytes + row, bytes + row - 16, 16) == 0) {
      g_string_append (text, g_str_has_suffix (text->str, "*\n") ? "" : "*\n");
      continue;
    }
    g_string_append_printf (text, "%08x%s", row, has_bars ? "" : ":");
    for (guint i = 0; i < 16; i++)
      g_string_append_printf (text, "%s%s%02x", has_bars && i % 8 == 0 ? " " : "",
          has_bars || i % 2 == 0 ? " " : "", bytes[row + i]);
    g_string_append (text, has_bars ? "  |" : "  ");
    for (guint i = row; i < row + 16; i++)
      g_string_append_c (text, g_ascii_isprint (bytes[i]) ? (char) bytes[i] : '.');
    g_string_append (text, has_bars ? "|\n" : "\n");
  }
  g_assert_nonnull (strstr (text->str, "\n*\n"));
  g_string_append (text, has_bars ? "00000100\n" : "");
  return g_string_free (text, FALSE);
}

static char *
write_array (GBytes *edid)
{
  const guint8 *bytes = g_bytes_get_data (edid, NULL);
  GString *text = g_string_new ("/* For\n * 1080p: */\nstatic const u8 edid[256] = { ");

  for (guint i = 0; i < 255; i++)
    g_string_append_printf (text, "%#x,%s", bytes[i], i % 8 == 7 ? " /* row */\n" : " ");
  g_string_append_printf (text, "%#x};\nunsigned int length = 256;\n", bytes[255]);
  g_string_replace (text, " 0,", " 0x0,", 0);
  g_string_replace (text, "\n0,", "\n0x0,", 0);
  return g_string_free (text, FALSE);
}

static void
assert_read_in_any_encoding (const char *text, GBytes *edid)
{
  static const char *const encodings[] = { "UTF-8", "UTF-16LE", "UTF-16BE" };

  for (guint i = 0; i < 2 * G_N_ELEMENTS (encodings); i++) {
    g_autofree char *marked = g_strconcat (i % 2 ? "\xef\xbb\xbf" : "", text, NULL);
    g_autoptr (GError) error = NULL;
    gsize size = 0;
    g_autofree char *data = g_convert (marked, -1, encodings[i / 2], "UTF-8", NULL, &size, NULL);
    g_autoptr (GBytes) parsed = ph_edid_parse ((const guint8 *) data, size, "file", &error);

    g_assert_no_error (error);
    g_assert_true (g_bytes_equal (parsed, edid));
  }
}

static void
test_dumps_and_encodings (void)
{
  g_autoptr (GBytes) edid = make_awkward_edid ();
  char *forms[] = {
    write_hex (edid, "", FALSE, "", " "),
    write_hex (edid, "edid-decode (hex):\r\n\r\n", FALSE, "", " "),
    write_dump (edid, FALSE),
    write_dump (edid, TRUE),
    write_array (edid),
  };

  for (guint i = 0; i < G_N_ELEMENTS (forms); i++) {
    assert_read_in_any_encoding (forms[i], edid);
    g_free (forms[i]);
  }
}

static void
assert_typo_is_found (char *form, const char *right, const char *wrong, const char *expected)
{
  g_autoptr (GString) text = g_string_new (form);

  g_free (form);
  g_assert_cmpuint (g_string_replace (text, right, wrong, 1), ==, 1);
  assert_refused (text->str, text->len, expected);
}

static void
test_typos (void)
{
  g_autoptr (GBytes) edid = ph_edid_generate ();

  assert_typo_is_found (write_hex (edid, "EDID:\n", FALSE, "", " "), "41", "4l", "line 2 is not");
  assert_typo_is_found (write_hex (edid, "", FALSE, "", " "), "00", "0", "line 1 is not");
  assert_typo_is_found (write_dump (edid, FALSE), "41c8", "41c", "line 1 is not");
  assert_typo_is_found (write_dump (edid, FALSE), "0f50", "Of50", "line 3 is not");
  assert_typo_is_found (write_dump (edid, TRUE), "41 c8", "41 g8", "line 1 is not");
  assert_typo_is_found (write_array (edid), "0xff", "0xfg", "line 3 is not");
  assert_typo_is_found (write_dump (edid, TRUE), "000000f0", "fffffff0", "it has 32784 bytes");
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
  g_test_add_func ("/edid/dumps-and-encodings", test_dumps_and_encodings);
  g_test_add_func ("/edid/typos", test_typos);
  g_test_add_func ("/edid/faults", test_faults);
  g_test_add_func ("/edid/preferred-timing", test_preferred_timing);
  return g_test_run ();
}
