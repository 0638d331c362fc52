/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Prints the names that the plugin at the given path shows with no device, for public_names.py.
 * It is built as the plugin is, so it has the sanitizer's runtime whenever the plugin needs it. */
#include <gst/base/gstbasesink.h>
#include <stdio.h>

/* What a base class of GStreamer's has differs between its versions, and is not ours to keep. */
static gboolean
is_ours (GType type)
{
  return strstr (g_type_name (type), "Pinhole") != NULL;
}

static void
print_values (const GParamSpec *spec)
{
  const char *type = g_type_name (spec->value_type);

  if (G_IS_PARAM_SPEC_ENUM (spec)) {
    const GEnumClass *values = G_PARAM_SPEC_ENUM (spec)->enum_class;

    for (guint i = 0; i < values->n_values; i++)
      printf ("enum %s %s %d\n", type, values->values[i].value_nick, values->values[i].value);
  } else if (G_IS_PARAM_SPEC_FLAGS (spec)) {
    const GFlagsClass *values = G_PARAM_SPEC_FLAGS (spec)->flags_class;

    for (guint i = 0; i < values->n_values; i++)
      printf ("flags %s %s %#x\n", type, values->values[i].value_nick, values->values[i].value);
  }
}

static void
print_properties (const char *name, GObject *object)
{
  guint count = 0;
  g_autofree GParamSpec **specs =
      g_object_class_list_properties (G_OBJECT_GET_CLASS (object), &count);

  for (guint i = 0; i < count; i++) {
    if (!is_ours (specs[i]->owner_type))
      continue;
    printf ("property %s %s %s\n", name, specs[i]->name, g_type_name (specs[i]->value_type));
    if (is_ours (specs[i]->value_type))
      print_values (specs[i]);
  }
}

static const char *
name_signal_type (GType type)
{
  return g_type_name (type & ~G_SIGNAL_TYPE_STATIC_SCOPE);
}

static void
print_signals (const char *name, GType type)
{
  guint count = 0;
  g_autofree guint *ids = g_signal_list_ids (type, &count);

  for (guint i = 0; i < count; i++) {
    GSignalQuery query;

    g_signal_query (ids[i], &query);
    printf ("signal %s %s %s (", name, query.signal_name, name_signal_type (query.return_type));
    for (guint j = 0; j < query.n_params; j++)
      printf ("%s%s", j ? ", " : "", name_signal_type (query.param_types[j]));
    printf (")\n");
  }
}

static void
print_stats (const char *name, GObject *object)
{
  g_autoptr (GstStructure) stats = NULL;
  g_autoptr (GstStructure) inherited =
      GST_IS_BASE_SINK (object) ? gst_base_sink_get_stats (GST_BASE_SINK (object)) : NULL;

  if (!g_object_class_find_property (G_OBJECT_GET_CLASS (object), "stats"))
    return;

  g_object_get (object, "stats", &stats, NULL);
  for (guint i = 0; i < (guint) gst_structure_n_fields (stats); i++) {
    const char *field = gst_structure_nth_field_name (stats, i);

    if (!inherited || !gst_structure_has_field (inherited, field))
      printf ("stats %s %s %s\n", name, field,
          g_type_name (gst_structure_get_field_type (stats, field)));
  }
}

static void
print_feature (GstPluginFeature *feature)
{
  const char *name = GST_OBJECT_NAME (feature);
  gboolean is_element = GST_IS_ELEMENT_FACTORY (feature);
  g_autoptr (GObject) object = is_element
      ? gst_object_ref_sink (gst_element_factory_make (name, NULL))
      : (gpointer) gst_device_provider_factory_get_by_name (name);
  GType type = G_OBJECT_TYPE (object);
  g_autofree GType *interfaces = g_type_interfaces (type, NULL);

  print_properties (name, object);
  print_stats (name, object);
  for (const GType *interface = interfaces; *interface; interface++)
    printf ("interface %s %s\n", name, g_type_name (*interface));
  for (; is_ours (type); type = g_type_parent (type))
    print_signals (name, type);
  /* The base class stands for the properties that come with it. */
  printf ("%s %s %s\n", is_element ? "element" : "provider", name, g_type_name (type));
}

/* GStreamer has no list of metas, but registers a pointer type under the name of each. */
static void
print_metas (void)
{
  g_autofree GType *types = g_type_children (G_TYPE_POINTER, NULL);

  for (const GType *type = types; *type; type++) {
    if (is_ours (*type) && gst_meta_get_info (g_type_name (*type)))
      printf ("meta %s\n", g_type_name (*type));
  }
}

int
main (int argc, char **argv)
{
  g_autoptr (GError) error = NULL;

  if (argc != 2) {
    fprintf (stderr, "Usage: plugin-names PLUGIN\n");
    return 2;
  }
  /* An installed Pinhole must not answer for this one. */
  g_setenv ("GST_REGISTRY_DISABLE", "yes", TRUE);
  gst_init (NULL, NULL);

  g_autoptr (GstPlugin) plugin = gst_plugin_load_file (argv[1], &error);
  if (!plugin) {
    fprintf (stderr, "%s\n", error->message);
    return 1;
  }

  const char *name = gst_plugin_get_name (plugin);
  GList *features = gst_registry_get_feature_list_by_plugin (gst_registry_get (), name);

  printf ("plugin %s\n", name);
  for (const GList *feature = features; feature; feature = feature->next)
    print_feature (feature->data);
  gst_plugin_feature_list_free (features);
  print_metas ();
  return 0;
}
