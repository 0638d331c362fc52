/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "data/datasink.h"
#include "data/datasrc.h"
#include "debug.h"
#include "memory/metas.h"
#include "overlay/osdsink.h"
#include "provider/provider.h"
#include "sink/sink.h"
#include "source/src.h"

#include <glib/gi18n-lib.h>

#define PACKAGE "pinhole"

static gboolean
plugin_init (GstPlugin *plugin)
{
  GST_DEBUG_CATEGORY_INIT (pinhole_debug, "pinhole", 0, "Pinhole's V4L2 elements");
  bindtextdomain (GETTEXT_PACKAGE, PINHOLE_LOCALE_DIR);
  bind_textdomain_codeset (GETTEXT_PACKAGE, "UTF-8");
  ph_metas_register ();

  return GST_ELEMENT_REGISTER (pinholesrc, plugin) && GST_ELEMENT_REGISTER (pinholesink, plugin) &&
      GST_ELEMENT_REGISTER (pinholeosdsink, plugin) &&
      GST_ELEMENT_REGISTER (pinholedatasrc, plugin) &&
      GST_ELEMENT_REGISTER (pinholedatasink, plugin) &&
      GST_DEVICE_PROVIDER_REGISTER (pinholedeviceprovider, plugin);
}

GST_PLUGIN_DEFINE (GST_VERSION_MAJOR, GST_VERSION_MINOR, pinhole,
    "V4L2 sources and sinks that neither copy frames nor lose their metadata", plugin_init,
    PINHOLE_VERSION, "LGPL", "Pinhole", "Pinhole")
