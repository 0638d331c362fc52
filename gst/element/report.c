/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "report.h"

static const GstResourceError resource_codes[] = {
  [PH_ERROR_FAILED] = GST_RESOURCE_ERROR_FAILED,
  [PH_ERROR_NOT_FOUND] = GST_RESOURCE_ERROR_NOT_FOUND,
  [PH_ERROR_WRONG_DEVICE] = GST_RESOURCE_ERROR_NOT_FOUND,
  [PH_ERROR_PERMISSION] = GST_RESOURCE_ERROR_NOT_AUTHORIZED,
  [PH_ERROR_BUSY] = GST_RESOURCE_ERROR_BUSY,
  [PH_ERROR_DISCONNECTED] = GST_RESOURCE_ERROR_NOT_FOUND,
  [PH_ERROR_NO_SPACE] = GST_RESOURCE_ERROR_NO_SPACE_LEFT,
  [PH_ERROR_UNSUPPORTED] = GST_RESOURCE_ERROR_SETTINGS,
  [PH_ERROR_SETTINGS] = GST_RESOURCE_ERROR_SETTINGS,
  [PH_ERROR_NO_MATCH] = GST_RESOURCE_ERROR_SETTINGS,
};

GstMessage *
ph_report_new (GstElement *element, GstMessageType type, const GError *error)
{
  g_autofree char *debug = ph_error_describe_call (error);
  g_autoptr (GError) reported = g_error_new_literal (GST_RESOURCE_ERROR,
      error->domain == PH_ERROR ? (int) resource_codes[error->code] : GST_RESOURCE_ERROR_FAILED,
      error->message);

  return (type == GST_MESSAGE_ERROR ? gst_message_new_error : gst_message_new_warning) (
      GST_OBJECT (element), reported, debug);
}

void
ph_report_error (GstElement *element, const GError *error)
{
  gst_element_post_message (element, ph_report_new (element, GST_MESSAGE_ERROR, error));
}

void
ph_report_warning (GstElement *element, const GError *error)
{
  gst_element_post_message (element, ph_report_new (element, GST_MESSAGE_WARNING, error));
}

GstMessage *
ph_report_new_warning (GstElement *element, const char *format, ...)
{
  va_list arguments;

  va_start (arguments, format);
  g_autoptr (GError) error = g_error_new_valist (PH_ERROR, PH_ERROR_SETTINGS, format, arguments);
  va_end (arguments);
  return ph_report_new (element, GST_MESSAGE_WARNING, error);
}

GstMessage *
ph_report_new_news (GstElement *element, const char *name, const char *path)
{
  return gst_message_new_element (
      GST_OBJECT (element), gst_structure_new (name, "device", G_TYPE_STRING, path, NULL));
}

GstMessage *
ph_report_new_stall (GstElement *element, const char *path, guint timeout)
{
  GstMessage *news = ph_report_new_news (element, "pinhole-stalled", path);

  gst_structure_set (gst_message_writable_structure (news), "timeout", G_TYPE_UINT, timeout, NULL);
  return news;
}

void
ph_report_news (GstElement *element, const char *name, const char *path)
{
  GST_INFO_OBJECT (element, "%s", name);
  gst_element_post_message (element, ph_report_new_news (element, name, path));
}
