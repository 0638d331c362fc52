/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "device.h"

#include "caps/probe.h"
#include "sys/graph/cameras.h"
#include "sys/queue.h"

enum { PROP_DEVICE_PATH = 1 };

struct _GstPinholeDevice {
  GstDevice parent;

  char *path;
  char *sensor; /* NULL unless it is behind a media graph */
  const char *factory;
};

G_DEFINE_FINAL_TYPE (GstPinholeDevice, gst_pinhole_device, GST_TYPE_DEVICE)

/* Each field takes the first of its udev properties that has a value. */
static const struct {
  const char *field;
  const char *keys[4];
} udev_fields[] = {
  { "device.bus_path", { "ID_PATH" } },
  { "udev.id", { "ID_ID" } },
  { "device.bus", { "ID_BUS" } },
  { "device.subsystem", { "SUBSYSTEM" } },
  { "device.vendor.id", { "ID_VENDOR_ID" } },
  { "device.vendor.name", { "ID_VENDOR_FROM_DATABASE", "ID_VENDOR_ENC", "ID_VENDOR" } },
  { "device.product.id", { "ID_MODEL_ID" } },
  { "device.product.name",
      { "ID_V4L_PRODUCT", "ID_MODEL_FROM_DATABASE", "ID_MODEL_ENC", "ID_MODEL" } },
  { "device.serial", { "ID_SERIAL" } },
  { "device.capabilities", { "ID_V4L_CAPABILITIES" } },
};

static void
add_udev_fields (GstStructure *properties, GHashTable *udev)
{
  g_autofree char *sysfs = g_strconcat ("/sys", g_hash_table_lookup (udev, "DEVPATH"), NULL);

  gst_structure_set (properties, "device.bus_path", G_TYPE_STRING, sysfs, "sysfs.path",
      G_TYPE_STRING, sysfs, NULL);

  for (guint i = 0; i < G_N_ELEMENTS (udev_fields); i++) {
    for (guint j = 0; j < G_N_ELEMENTS (udev_fields[i].keys) && udev_fields[i].keys[j]; j++) {
      const char *value = g_hash_table_lookup (udev, udev_fields[i].keys[j]);

      if (!value || !*value)
        continue;

      g_autofree char *valid = g_utf8_make_valid (value, -1);
      gst_structure_set (properties, udev_fields[i].field, G_TYPE_STRING, valid, NULL);
      break;
    }
  }
}

static GstStructure *
new_properties (const PhDevice *node, const char *origin, GHashTable *udev)
{
  /* clang-format off */
  GstStructure *properties = gst_structure_new (origin,
      "udev-probed", G_TYPE_BOOLEAN, udev != NULL,
      "device.api", G_TYPE_STRING, "v4l2",
      "device.path", G_TYPE_STRING, node->path,
      "v4l2.device.driver", G_TYPE_STRING, node->driver,
      "v4l2.device.card", G_TYPE_STRING, node->card,
      "v4l2.device.bus_info", G_TYPE_STRING, node->bus_info,
      "v4l2.device.version", G_TYPE_UINT, node->version,
      "v4l2.device.capabilities", G_TYPE_UINT, node->physical_capabilities,
      "v4l2.device.device_caps", G_TYPE_UINT, node->capabilities,
      NULL);
  /* clang-format on */

  if (udev)
    add_udev_fields (properties, udev);
  return properties;
}

static GstDevice *
new_device (
    PhProbe *probe, const char *sensor, const char *origin, GHashTable *udev, GError **error)
{
  const PhDevice *node = ph_probe_get_device (probe);
  gboolean captures = !V4L2_TYPE_IS_OUTPUT (node->type);
  g_autoptr (GstCaps) caps = ph_probe_get_caps (probe, NULL, error);

  if (!caps || gst_caps_is_empty (caps))
    return NULL;

  g_autoptr (GstStructure) properties = new_properties (node, origin, udev);
  if (sensor)
    gst_structure_set (properties, "v4l2.device.sensor", G_TYPE_STRING, sensor, NULL);

  GstPinholeDevice *self = g_object_new (GST_TYPE_PINHOLE_DEVICE, "display-name",
      sensor ? sensor : node->card, "device-class", captures ? "Video/Source" : "Video/Sink",
      "caps", caps, "properties", properties, NULL);

  self->path = g_strdup (node->path);
  self->sensor = g_strdup (sensor);
  self->factory = captures ? "pinholesrc" : "pinholesink";
  return GST_DEVICE (self);
}

GList *
gst_pinhole_device_list (PhDevice *node, const char *origin, GHashTable *udev, GError **error)
{
  gboolean captures = ph_device_take_job (node, PH_JOB_VIDEO_CAPTURE);
  gboolean outputs = ph_device_take_job (node, PH_JOB_VIDEO_OUTPUT);
  GList *devices = NULL;

  /* A node that does both is a codec or a converter. */
  if (captures == outputs)
    return NULL;

  g_auto (GStrv) sensors = ph_node_list_sensors (node);
  gboolean has_chain = FALSE;

  for (char **sensor = sensors; *sensor; sensor++) {
    g_autoptr (GPtrArray) chains = ph_camera_list_chains (node, *sensor);
    PhChain *best = chains->len > 0 ? chains->pdata[0] : NULL;

    has_chain |= best != NULL;
    /* A camera that reaches several nodes is listed with the best of them. */
    if (!best || best->node->number != node->number)
      continue;

    g_autoptr (PhProbe) probe = ph_probe_new_for_chain (best, 0, FALSE, ph_queue_can_export (node));
    devices = g_list_append (devices, new_device (probe, *sensor, origin, udev, NULL));
  }
  /* The node may work although its sub-devices are out of reach. */
  if (!has_chain) {
    g_autoptr (PhProbe) probe = ph_probe_new (node, 0, ph_queue_can_export (node));

    devices = g_list_append (devices, new_device (probe, NULL, origin, udev, error));
  }
  return g_list_remove_all (devices, NULL);
}

static GstElement *
create_element (GstDevice *device, const char *name)
{
  GstPinholeDevice *self = GST_PINHOLE_DEVICE (device);
  GstElement *element = gst_element_factory_make (self->factory, name);

  if (element)
    g_object_set (element, "device", self->path, NULL);
  if (element && self->sensor)
    g_object_set (element, "sensor", self->sensor, NULL);
  return element;
}

static void
get_property (GObject *object, guint id, GValue *value, GParamSpec *spec)
{
  g_value_set_string (value, GST_PINHOLE_DEVICE (object)->path);
}

static void
finalize (GObject *object)
{
  g_free (GST_PINHOLE_DEVICE (object)->path);
  g_free (GST_PINHOLE_DEVICE (object)->sensor);
  G_OBJECT_CLASS (gst_pinhole_device_parent_class)->finalize (object);
}

static void
gst_pinhole_device_init (GstPinholeDevice *self)
{
}

static void
gst_pinhole_device_class_init (GstPinholeDeviceClass *klass)
{
  GObjectClass *object_class = G_OBJECT_CLASS (klass);

  object_class->get_property = get_property;
  object_class->finalize = finalize;
  GST_DEVICE_CLASS (klass)->create_element = create_element;

  g_object_class_install_property (object_class, PROP_DEVICE_PATH,
      g_param_spec_string ("device-path", "Device path", "The path of the node", NULL,
          G_PARAM_READABLE | G_PARAM_STATIC_STRINGS));
}
