/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* docs/properties.md says what gst-inspect-1.0 says. To write it anew, run this with --print. */
#include "harness.h"

#include <stdio.h>

static const char *const elements[] = { "pinholesrc", "pinholesink", "pinholeosdsink",
  "pinholedatasrc", "pinholedatasink" };

static char *
describe_values (const GParamSpec *spec)
{
  g_autoptr (GPtrArray) nicks = g_ptr_array_new ();

  if (G_IS_PARAM_SPEC_ENUM (spec)) {
    for (const GEnumValue *value = G_PARAM_SPEC_ENUM (spec)->enum_class->values; value->value_nick;
         value++)
      g_ptr_array_add (nicks, (char *) value->value_nick);
  } else if (G_IS_PARAM_SPEC_FLAGS (spec)) {
    for (const GFlagsValue *value = G_PARAM_SPEC_FLAGS (spec)->flags_class->values;
         value->value_nick; value++)
      g_ptr_array_add (nicks, (char *) value->value_nick);
  } else {
    return g_strdup (spec->value_type == G_TYPE_STRING ? "string" : g_type_name (spec->value_type));
  }
  g_ptr_array_add (nicks, NULL);
  return g_strjoinv (", ", (char **) nicks->pdata);
}

static char *
describe_default (GstElement *element, const GParamSpec *spec)
{
  GValue value = G_VALUE_INIT;

  if ((spec->flags & G_PARAM_READWRITE) != G_PARAM_READWRITE)
    return g_strdup (spec->flags & G_PARAM_READABLE ? "read-only" : "write-only");

  g_object_get_property (G_OBJECT (element), spec->name, &value);
  gboolean is_null = g_value_fits_pointer (&value) && !g_value_peek_pointer (&value);
  char *text = is_null ? g_strdup ("unset") : gst_value_serialize (&value);

  g_value_unset (&value);
  return text;
}

static char *
describe_property (GstElement *element, GParamSpec *spec)
{
  g_autofree char *values = describe_values (spec);
  g_autofree char *start = describe_default (element, spec);

  return g_strdup_printf ("| `%s` | %s | %s | %s%s |", spec->name, values, start,
      g_param_spec_get_blurb (spec), spec->flags & GST_PARAM_MUTABLE_PLAYING ? " (live)" : "");
}

static int
compare_rows (gconstpointer a, gconstpointer b)
{
  return strcmp (*(char *const *) a, *(char *const *) b);
}

static void
append_element (GString *page, const char *name)
{
  g_autoptr (GstElement) element = gst_object_ref_sink (gst_element_factory_make (name, NULL));
  g_autoptr (GPtrArray) rows = g_ptr_array_new_with_free_func (g_free);
  guint count = 0;
  g_autofree GParamSpec **specs =
      g_object_class_list_properties (G_OBJECT_GET_CLASS (element), &count);

  for (guint i = 0; i < count; i++) {
    if (g_str_has_prefix (g_type_name (specs[i]->owner_type), "GstPinhole") ||
        g_str_equal (specs[i]->name, "stats"))
      g_ptr_array_add (rows, describe_property (element, specs[i]));
  }
  g_ptr_array_sort (rows, compare_rows);

  g_string_append_printf (page,
      "\n## %s\n\n%s.\n\n| Property | Values | Default | Meaning |\n|---|---|---|---|\n", name,
      gst_element_get_metadata (element, GST_ELEMENT_METADATA_DESCRIPTION));
  for (guint i = 0; i < rows->len; i++)
    g_string_append_printf (page, "%s\n", (char *) rows->pdata[i]);
}

static char *
write_page (void)
{
  GString *page = g_string_new (
      "# Properties\n\n"
      "Those of GStreamer's base classes are left out. The ones marked \"live\" can be changed\n"
      "during play. [elements.md](elements.md) describes how the elements behave.\n");

  for (guint i = 0; i < G_N_ELEMENTS (elements); i++)
    append_element (page, elements[i]);
  return g_string_free (page, FALSE);
}

static char *
read_page (const char *name)
{
  g_autofree char *path = g_build_filename (g_getenv ("PINHOLE_SOURCE_DIR"), "docs", name, NULL);
  char *contents = NULL;

  g_assert_true (g_file_get_contents (path, &contents, NULL, NULL));
  return contents;
}

static void
test_properties (void)
{
  g_autofree char *expected = write_page ();
  g_autofree char *found = read_page ("properties.md");
  GList *features = gst_registry_get_feature_list_by_plugin (gst_registry_get (), "pinhole");

  g_assert_cmpstr (found, ==, expected);
  /* The elements, and the device provider. */
  g_assert_cmpuint (g_list_length (features), ==, G_N_ELEMENTS (elements) + 1);
  gst_plugin_feature_list_free (features);
}

static void
test_signals_and_stats (void)
{
  g_autoptr (GstElement) source =
      gst_object_ref_sink (gst_element_factory_make ("pinholesrc", NULL));
  g_autofree char *page = read_page ("elements.md");
  g_autoptr (GstStructure) stats = NULL;
  guint count = 0;
  g_autofree guint *signals = g_signal_list_ids (G_OBJECT_TYPE (source), &count);

  g_assert_cmpuint (count, >, 0);
  for (guint i = 0; i < count; i++)
    rig_assert_contains (page, g_signal_name (signals[i]));

  g_object_get (source, "stats", &stats, NULL);
  for (guint i = 0; i < (guint) gst_structure_n_fields (stats); i++) {
    g_autofree char *field = g_strdup_printf ("`%s`", gst_structure_nth_field_name (stats, i));

    rig_assert_contains (page, field);
  }
}

int
main (int argc, char **argv)
{
  if (argc == 2 && g_str_equal (argv[1], "--print")) {
    gst_init (NULL, NULL);
    g_autofree char *page = write_page ();
    return fputs (page, stdout) < 0;
  }
  harness_init (&argc, &argv);
  g_test_add_func ("/manual/reference/properties", test_properties);
  g_test_add_func ("/manual/reference/signals-and-stats", test_signals_and_stats);
  return g_test_run ();
}
