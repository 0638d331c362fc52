/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "provider.h"

#include "device.h"
#include "sys/discovery.h"
#include "sys/monitor.h"

#define UPSTREAM_PROVIDER "v4l2deviceprovider"
/* Programs know V4L2 devices by the names that upstream gives their properties. */
#define PROBED_ORIGIN "v4l2-proplist"
#define MONITORED_ORIGIN UPSTREAM_PROVIDER

struct _GstPinholeDeviceProvider {
  GstDeviceProvider parent;

  /* While started. Only the monitor's callbacks use the table meanwhile. */
  PhMonitor *monitor;
  GHashTable *devices; /* path to a GList of GstDevice */
};

G_DEFINE_FINAL_TYPE (
    GstPinholeDeviceProvider, gst_pinhole_device_provider, GST_TYPE_DEVICE_PROVIDER)

GST_DEVICE_PROVIDER_REGISTER_DEFINE (
    pinholedeviceprovider, "pinholedeviceprovider", GST_RANK_NONE, GST_TYPE_PINHOLE_DEVICE_PROVIDER)

/* A GstDeviceMonitor makes this provider only once the user has raised its rank. GStreamer 1.26
 * forgets this at each stop. */
static void
hide_upstream (GstDeviceProvider *provider)
{
  gst_device_provider_hide_provider (provider, UPSTREAM_PROVIDER);
}

static GList *
probe (GstDeviceProvider *provider)
{
  g_autoptr (GPtrArray) nodes = ph_discover (PH_JOB_VIDEO_CAPTURE | PH_JOB_VIDEO_OUTPUT);
  GList *devices = NULL;

  hide_upstream (provider);
  for (guint i = 0; i < nodes->len; i++)
    devices = g_list_concat (
        devices, gst_pinhole_device_list (nodes->pdata[i], PROBED_ORIGIN, NULL, NULL));
  return devices;
}

static gboolean
node_added (const char *path, PhDevice *node, GHashTable *udev, gpointer data)
{
  GstPinholeDeviceProvider *self = data;
  g_autoptr (GError) error = NULL;
  GList *devices = gst_pinhole_device_list (node, MONITORED_ORIGIN, udev, &error);

  if (!devices)
    return !error;
  g_hash_table_insert (self->devices, g_strdup (path), devices);
  for (const GList *item = devices; item; item = item->next)
    gst_device_provider_device_add (GST_DEVICE_PROVIDER (self), gst_object_ref_sink (item->data));
  return TRUE;
}

static void
node_removed (const char *path, gpointer data)
{
  GstPinholeDeviceProvider *self = data;

  for (const GList *item = g_hash_table_lookup (self->devices, path); item; item = item->next)
    gst_device_provider_device_remove (GST_DEVICE_PROVIDER (self), item->data);
  g_hash_table_remove (self->devices, path);
}

static void
free_devices (gpointer devices)
{
  g_list_free_full (devices, gst_object_unref);
}

static gboolean
start (GstDeviceProvider *provider)
{
  static const PhMonitorCallbacks callbacks = { node_added, node_removed };
  GstPinholeDeviceProvider *self = GST_PINHOLE_DEVICE_PROVIDER (provider);

  hide_upstream (provider);
  self->devices = g_hash_table_new_full (g_str_hash, g_str_equal, g_free, free_devices);
  self->monitor = ph_monitor_start (&callbacks, self);
  return TRUE;
}

static void
stop (GstDeviceProvider *provider)
{
  GstPinholeDeviceProvider *self = GST_PINHOLE_DEVICE_PROVIDER (provider);

  g_clear_pointer (&self->monitor, ph_monitor_stop);
  g_clear_pointer (&self->devices, g_hash_table_unref);
}

static void
gst_pinhole_device_provider_init (GstPinholeDeviceProvider *self)
{
  hide_upstream (GST_DEVICE_PROVIDER (self));
}

static void
gst_pinhole_device_provider_class_init (GstPinholeDeviceProviderClass *klass)
{
  GstDeviceProviderClass *provider_class = GST_DEVICE_PROVIDER_CLASS (klass);

  provider_class->probe = probe;
  provider_class->start = start;
  provider_class->stop = stop;
  gst_device_provider_class_set_static_metadata (provider_class, "Pinhole device provider",
      "Source/Sink/Video", "Lists and watches V4L2 cameras and video outputs",
      "The Pinhole project");
}
